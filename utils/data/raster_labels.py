"""What GDAL overlooks in the label of a PDS or ISIS file."""

import re
from contextlib import suppress
from pathlib import Path

from rasterio.io import DatasetReader

from ..errors import InputError
from .raster_files import open_raster

_NO_DATA = ("DUMMY", "DUMMY_DATA", "NULL", "CORE_NULL", "NULL_CONSTANT", "INVALID_CONSTANT")


class Label(dict[str, str]):
    """The first value of each keyword, in upper case and without its quotes or comment."""

    def number(self, *names: str) -> float | None:
        """Return the first of these that is a number."""
        for text in (self.get(name, "") for name in names):
            if radix := re.match(r"(2|8|16)#([0-9A-F]+)#", text):
                return int(radix[2], int(radix[1]))
            if plain := re.match(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?", text):
                return float(plain[0])
        return None

    @property
    def runs_west(self) -> bool:
        return "WEST" in self.get(
            "POSITIVE_LONGITUDE_DIRECTION", self.get("LONGITUDEDIRECTION", "")
        )

    @property
    def is_planetographic(self) -> bool:
        keywords = ("LATITUDETYPE", "COORDINATE_SYSTEM_NAME", "PROJECTION_LATITUDE_TYPE")
        return any("PLANETOGRAPHIC" in self.get(keyword, "") for keyword in keywords)

    @property
    def no_data(self) -> list[float]:
        return [value for name in _NO_DATA if (value := self.number(name)) is not None]

    @property
    def edges(self) -> tuple[float, float, float, float] | None:
        """Return a PDS3 label's west, east, south and north, in degrees east."""
        low, high = "MINIMUM_LONGITUDE", "MAXIMUM_LONGITUDE"
        sign, left, right = (-1, high, low) if self.runs_west else (1, low, high)
        west = self.number("WESTERNMOST_LONGITUDE", left)
        east = self.number("EASTERNMOST_LONGITUDE", right)
        south, north = self.number("MINIMUM_LATITUDE"), self.number("MAXIMUM_LATITUDE")
        if west is None or east is None or south is None or north is None:
            return None
        return (sign * west, sign * east, south, north) if -90 <= south < north <= 90 else None


def read_label(raster: DatasetReader) -> Label:
    path = Path(raster.name)
    if raster.driver == "VRT" and raster.files[1:]:  # it repeats GDAL's reading of its sources
        with suppress(InputError), open_raster(Path(raster.files[1])) as first:
            return Label(
                {
                    k: v
                    for k, v in read_label(first).items()
                    if re.match("CENTER|.*DIRECTION|LATITUDETYPE", k)
                }
            )
    if raster.driver == "PDS4":  # GDAL reads all of it but the unit
        text = path.read_text(encoding="latin-1").upper()
        unit = re.search(
            r"<ELEMENT_ARRAY>(?:(?!</ELEMENT_ARRAY>).)*<UNIT>\s*(\w+)", text, re.DOTALL
        )
        latitudes = re.search(r"LATITUDE_TYPE>\s*(\w+)", text)
        stated = {"UNIT": unit, "LATITUDETYPE": latitudes}
        return Label({name: match[1] for name, match in stated.items() if match})
    paths = [path] if raster.driver in ("PDS", "ISIS2", "ISIS3") else []
    if raster.driver.startswith("JP2"):
        paths = [
            path.with_name(path.stem + end) for end in (".lbl", ".LBL", "_jp2.lbl", "_JP2.LBL")
        ]
    for label in filter(Path.is_file, paths):
        with label.open(encoding="latin-1") as file:
            text = re.split(r"(?m)^END\s*$", file.read(2**17).upper())[0]
        # Another object, such as a preview, may come first and use the same keywords.
        image = re.search(r"(?ms)^\s*OBJECT\s*=\s*IMAGE\s*$.*?^\s*END_OBJECT", text)
        text = f"{image[0]}\n{text}" if image else text
        # A description may span lines, and quote keywords.
        pairs = re.findall(r'(?m)^[ \t]*(\w+)\s*=\s*("[^"]*"|.*)', text)
        found = Label()
        for name, value in pairs:
            found.setdefault(name, value.partition("/*")[0].strip("\"' "))
        if raster.driver.startswith("JP2"):  # it has a georeference of its own
            return Label({name: found[name] for name in found.keys() & {"UNIT", "SCALING_FACTOR"}})
        return found
    return Label()
