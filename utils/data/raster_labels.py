"""What GDAL overlooks in the label of a PDS or ISIS file."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from ..errors import InputError
from .raster_files import open_raster

# The keywords of codes for pixels that hold no measurement.
_NO_DATA = re.compile(
    r"DUMMY(_DATA)?|(CORE_)?NULL|MISSING|(INVALID|OUT_OF_IMAGE_BOUNDS)_VALUE"
    r"|(CORE_)?(LOW|HIGH)_(REPR|INSTR)\w*_SATURATION"
    r"|(NULL|INVALID|MISSING|SATURATED|ERROR|UNKNOWN|NOT_APPLICABLE)_CONSTANT"
)
# ISIS states none, as its codes are always the same.
_ISIS_VALID = {
    "int16": {"VALID_MINIMUM": "-32752"},
    "uint16": {"VALID_MINIMUM": "3", "VALID_MAXIMUM": "65522"},
}
_NUMBER = re.compile(r"(2|8|16)#([0-9A-F]+)#|[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")


class Label(dict[str, str]):
    """The first value of each keyword, in upper case and without its quotes or comment."""

    def number(self, *names: str) -> float | None:
        """Return the first of these that is a number."""
        for name in names:
            if match := _NUMBER.match(self.get(name, "")):
                return _value_of(match)
        return None

    def no_data(self, dtype: np.dtype) -> list[float]:
        codes = [self._pixels(name, dtype) for name in self if _NO_DATA.fullmatch(name)]
        return [code for some in codes for code in some]

    def valid_range(self, dtype: np.dtype) -> tuple[float, float] | None:
        lows = self._pixels("VALID_MINIMUM", dtype) + self._pixels("CORE_VALID_MINIMUM", dtype)
        low, high = max(lows, default=-np.inf), min([np.inf, *self._pixels("VALID_MAXIMUM", dtype)])
        return (low, high) if low < high and np.isfinite([low, high]).any() else None

    def _pixels(self, name: str, dtype: np.dtype) -> list[float]:
        """Return a keyword's values as pixels. A label may give their bits instead."""
        values = []
        for text in self.get(name, "").strip("(){}").split(","):
            if not (match := _NUMBER.match(text.strip())):
                continue
            value = _value_of(match)
            if (match[1] or dtype.kind == "i") and 0 <= value < 256**dtype.itemsize:
                value = np.array(int(value), f"u{dtype.itemsize}").view(dtype).item()
            values.append(value)
        return values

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


def _value_of(number: re.Match[str]) -> float:
    return int(number[2], int(number[1])) if number[1] else float(number[0])


def read_label(raster: DatasetReader) -> Label:
    path = Path(raster.name)
    if raster.driver == "VRT" and raster.files[1:]:
        with suppress(InputError), open_raster(Path(raster.files[1])) as first:
            return _through_vrt(raster, first)
    if raster.driver == "PDS4":
        return _of_pds4(path.read_text(encoding="latin-1").upper())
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
        pairs = re.findall(r'(?m)^[ \t]*(\w+)\s*=\s*("[^"]*"|\([^)]*\)|.*)', text)
        found = Label()
        for name, value in pairs:
            found.setdefault(name, value.partition("/*")[0].strip("\"' "))
        if raster.driver.startswith("JP2"):  # it has a georeference of its own
            return _only(found, f"UNIT|SCALING_FACTOR|{_NO_DATA.pattern}")
        return found
    return Label()


def _through_vrt(vrt: DatasetReader, source: DatasetReader) -> Label:
    """A VRT repeats GDAL's reading of its sources, and keeps only one of their codes for gaps."""
    label, kept = read_label(source), "CENTER.*|.*DIRECTION.*|LATITUDETYPE"
    if source.driver.startswith("ISIS"):
        label.update(_ISIS_VALID.get(source.dtypes[0], {}))
    is_rescaled = re.search(b"<(ScaleRatio|SrcMin|LUT)>", Path(vrt.name).read_bytes())
    if vrt.dtypes[0] == source.dtypes[0] and not is_rescaled:
        kept += f"|.*VALID_M(IN|AX)IMUM|{_NO_DATA.pattern}"
    return _only(label, kept)


def _of_pds4(text: str) -> Label:
    """GDAL reads the rest of it."""
    label = Label()
    if constants := re.search(r"(?s)<SPECIAL_CONSTANTS>(.*?)</SPECIAL_CONSTANTS>", text):
        as_in_pds3 = re.sub(r"0X(\w+)", r"16#\1#", constants[1])
        label.update(re.findall(r"<(\w+)>\s*([^<\s]+)", as_in_pds3))
    if unit := re.search(r"(?s)<ELEMENT_ARRAY>(?:(?!</ELEMENT_ARRAY>).)*<UNIT>\s*(\w+)", text):
        label["UNIT"] = unit[1]
    if latitudes := re.search(r"LATITUDE_TYPE>\s*(\w+)", text):
        label["LATITUDETYPE"] = latitudes[1]
    return label


def _only(label: Label, pattern: str) -> Label:
    return Label({name: text for name, text in label.items() if re.fullmatch(pattern, name)})
