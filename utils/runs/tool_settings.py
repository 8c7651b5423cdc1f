"""The settings of the scripts that stand beside the three stages."""

from pathlib import Path
from typing import Literal, get_args

from pydantic import Field

from ..errors import InputError
from ..geometry import Region
from .settings import (
    DEFAULT_DEM,
    LUNAR_CATALOGUES,
    Body,
    Columns,
    Data,
    DemOptions,
    Edges,
    FillsFolder,
    Machine,
    Paths,
    Positive,
    Share,
    SomePaths,
    Speed,
    Words,
)
from .stage_settings import Split

Format = Literal["gpkg", "geojson", "diam", "scc"]


class Survey(FillsFolder, DemOptions, Machine, Speed):
    """Find the craters in a DEM or a photograph, and write them to OUT/craters.csv."""

    dem: Path
    """the path of the elevation map, or of the photograph"""
    photograph: bool = False
    """the file is a photograph, and not an elevation map"""
    metres_per_px: Positive | None = None
    """the scale of a photograph that has no place on a map"""
    sun_azimuth_deg: float | None = Field(None, ge=-360, le=360)
    """the direction towards a photograph's sun, in degrees clockwise from north, or from up if it
    has no place; by default the craters' shading gives it"""
    region: Edges | None = None
    """the west, east, south and north edges, in degrees, of the box to survey; by default the whole
    DEM"""
    area: Path | None = None
    """a GIS file of geological units: only these are surveyed, and their craters are counted"""
    name_field: str | None = None
    """the field of --area that names the units; by default their symbol or name"""
    layer: str | None = None
    """the layer of --area that holds the units, if it has several"""
    completeness: bool = False
    """plant made-up craters in the DEM, to test from which diameter the count is complete"""
    repair: bool = True
    """remove any stripes, ripples and spikes that the DEM shows"""
    min_diameter_km: Positive | None = None
    """list the craters from this diameter in km; by default, sizes that are mostly false are left
    out"""
    max_diameter_km: Positive | None = None
    """the largest diameter to seek, in km; by default the largest that fits the DEM"""
    min_confidence: Share | None = None
    """leave out craters of a lower confidence (0 to 1); by default the model's own threshold"""
    model: Path | None = None
    """a model folder; by default the shipped one"""
    formats: tuple[Format, ...] = get_args(Format)
    """the formats to write beside the CSV file, or none"""

    flags = {
        "min_diameter_km": "min_diameter",
        "max_diameter_km": "max_diameter",
        "sun_azimuth_deg": "sun_azimuth",
    }
    stage = "survey"
    products = (
        *("report.html", "completeness.csv", "counts"),
        *(f"craters.{x}" for x in ("csv", "json", "png", "qml", *get_args(Format))),
    )
    unrecorded = ("formats",)
    # A cache is named after its own tiles, which is all that an area or a size changes in it.
    after_cache = (
        *("min_confidence", "completeness", "min_diameter_km", "max_diameter_km"),
        *("region", "area", "name_field", "layer"),
    )

    def check(self) -> None:
        if self.max_diameter_km and (self.min_diameter_km or 0) >= self.max_diameter_km:
            raise InputError("Setting min_diameter is not below max_diameter: lower it.")
        if self.region:
            Region.parse(self.region)
        if self.photograph and self.completeness:
            raise InputError("Setting completeness plants craters in a DEM only: leave it out.")
        if self.metres_per_px and not self.photograph:
            raise InputError("Setting metres_per_px is for photographs: add --photograph.")
        if self.metres_per_px and (self.bounds or self.region or self.area):
            raise InputError(
                "Setting metres_per_px is for a picture with no place, so it has no bounds, region "
                "or area: leave out either it or them."
            )

    def idle(self) -> dict[str, list[str]]:
        idle = {} if self.area else {"no area": ["name_field", "layer"]}
        if self.photograph:
            idle["a photograph"] = ["repair", "metres_per_unit", "assume_heights"]
        return idle


class Counting(FillsFolder, Columns, Body):
    """Count a catalogue's craters in geological units, and write them for Craterstats."""

    catalogue: SomePaths
    """the file of craters; if you give several, they are joined"""
    area: Path | None = None
    """the units' outlines: a GIS file, a zip of one, or an .scc; by default all the ground of a
    survey"""
    name_field: str | None = None
    """the field of --area that names the units; by default their symbol or name"""
    min_confidence: Share | None = None
    """count only craters of this confidence or more (0 to 1); by default the value at which
    rimfinder's counts agree with experts'"""
    diameters_km: tuple[Positive, ...] = (0.1, 1, 5, 8, 20)
    """the diameters D, in km, of N(D)"""
    layer: str | None = None
    """the layer of --area that holds the units, if it has several"""
    chronology: str | None = None
    """date the units with Craterstats, in a chronology such as MoonNeukum83"""
    convention: Literal["classic", "complete"] = "classic"
    """classic counts the craters that chronologies are calibrated on; complete adds worn ones"""
    complete_from_km: Positive | None = None
    """the diameter, in km, from which the catalogue is complete"""
    complete_to_km: Positive | None = None
    """the diameter, in km, above which the catalogue lists no craters"""
    complete_region: Edges | None = None
    """the ground on which the catalogue is complete, in degrees"""
    range_field: str | None = None
    """the field of --area that gives a unit's diameters to date, in km: 2-10, or 1-3; 8-50 for a
    surface and the ground beneath"""
    edits: Path | None = None
    """corrections by hand: the file that a page's map saved"""
    terrain: Path | None = None
    """a DEM, or a survey's report.html, to show the units on; by default the report beside the
    catalogue"""
    without_clusters: bool = False
    """leave out chains and clusters, with their ground"""
    plots: bool = True
    """draw each dated unit's figure, and Craterstats's plot"""
    count_marked: bool = False
    """also count the craters that are marked in a shapefile"""

    flags = {
        "diameters_km": "diameters",
        "complete_from_km": "complete_from",
        "complete_to_km": "complete_to",
    }
    stage = "count"
    products = (
        *(f"counts.{x}" for x in ("csv", "gpkg", "qml", "html")),
        "methods.md",
        "plots",
        "units",
    )
    # Dating a count again must leave its edited shapefiles alone.
    unrecorded = ("chronology", "plots", "terrain")

    def check(self) -> None:
        if self.complete_to_km and (self.complete_from_km or 0) >= self.complete_to_km:
            raise InputError("Setting complete_from is not below complete_to: lower it.")
        if self.complete_region:
            Region.parse(self.complete_region, "complete_region")


class Comparison(FillsFolder, Columns, Body, Data):
    """Score catalogues against reference catalogues, and compare each with the first."""

    stage = "comparison"
    products = (
        *("scores.csv", "runs.csv", "per_image.csv", "scores.tex"),
        *("precision_recall.pdf", "precision_recall.svg"),
        *("recall_by_size.pdf", "recall_by_size.svg"),
    )
    catalogues: SomePaths
    """the catalogues to score, or folders that get_unique_craters.py or find_craters.py wrote"""
    out: Path | None = None  # type: ignore[assignment]
    """a folder for the scores, a LaTeX table and plots"""
    split: Split | None = None
    """which catalogue of stage 3's folders to score; by default the first of validation, test and
    train that all of them have"""
    names: Words = ()
    """a name for each row of the table; by default its path"""
    reference: SomePaths = LUNAR_CATALOGUES
    """the catalogues to score against, which are joined: paths, or names in the data folder"""
    reference_columns: Words = ()
    """like --columns, but for --reference"""
    region: Edges | None = None
    """the box to score in, in degrees; ground that some run did not search is left out"""
    min_diameter_km: Positive | None = None
    """the smallest diameter to score, in km; by default the smallest that all catalogues cover"""
    min_confidence: Share | None = None
    """leave out craters of a lower confidence (0 to 1)"""

    flags = {"min_diameter_km": "min_diameter"}


class Download(Data):
    """Fetch DEMs and human catalogues into the data folder. With no name, list them."""

    names: Words = ()
    """the names of the data to fetch, such as moon-small"""
    mirror: str | None = None
    """a server that holds the same files, as MIRROR/name"""


class ReviewSample(Columns, DemOptions, Data):
    """Make a page on which people judge a random sample of a catalogue's new craters."""

    catalogue: Path
    """the catalogue whose new craters are to be judged"""
    out: Path
    """the HTML file to write"""
    known: Paths = LUNAR_CATALOGUES
    """the catalogues of craters that are not new, or none"""
    known_columns: Words = ()
    """like --columns, but for --known"""
    region: Edges | None = None
    """the box to draw craters from, in degrees; by default everywhere"""
    min_diameter_km: Positive | None = None
    """the smallest diameter to draw, in km"""
    max_diameter_km: Positive | None = None
    """the largest diameter to draw, in km"""
    dem_cache: Path | None = None
    """a folder of the DEM's tiles from another run; by default a temporary one"""
    count: int = Field(361, ge=1, le=5000)
    """how many craters to show"""
    seed: int = Field(0, ge=0)
    """the same seed gives the same sample"""
    overwrite: bool = False
    """replace the output file"""
    dem: Path = DEFAULT_DEM
    """the elevation map: a path, or a name in the data folder"""

    flags = {"min_diameter_km": "min_diameter", "max_diameter_km": "max_diameter"}

    def check(self) -> None:
        if self.max_diameter_km and (self.min_diameter_km or 0) >= self.max_diameter_km:
            raise InputError("Setting min_diameter is not below max_diameter: lower it.")


class ReviewTally(Columns):
    """Turn reviewers' files into a false-positive rate, and drop the craters that they reject."""

    verdicts: SomePaths
    """one file from each reviewer"""
    catalogue: Path | None = None
    """the catalogue that the sample was drawn from"""
    out: Path | None = None
    """a CSV file for that catalogue without the rejected craters"""
    overwrite: bool = False
    """replace the output file"""

    def check(self) -> None:
        if bool(self.catalogue) != bool(self.out):
            raise InputError("Settings catalogue and out go together: give both, or neither.")
        if self.out and self.out.suffix.lower() != ".csv":
            raise InputError(f"Setting out cannot be {self.out}: give a name that ends in .csv.")
