"""The settings of the scripts that stand beside the three stages."""

from pathlib import Path
from typing import Literal, get_args

from ..errors import InputError
from ..geometry import Region
from .base import Setting, Settings
from .limits import Edges, Paths, Positive, Share, Words, one_or_more, whole
from .shared import BODY, COLUMNS, DATA, DEM, DEM_OPTIONS, LUNAR_CATALOGUES, MACHINE, OVERWRITE
from .stages import ONLY_FOR_TRAINING, Split

Format = Literal["gpkg", "geojson", "diam", "scc"]

_NAME_FIELD = Setting(
    str | None, "the field of --area that names the units; by default their symbol or name", None
)
_LAYER = Setting(str | None, "the layer of --area that holds the units, if it has several", None)


class Survey(Settings):
    """Find the craters in a DEM or a photograph, and write them to OUT/craters.csv."""

    meanings = dict(
        dem=Setting(Path, "the path of the elevation map, or of the photograph"),
        out=Setting(Path, "the folder for the results"),
        photograph=Setting(bool, "the file is a photograph, and not an elevation map", False),
        metres_per_px=Setting(
            Positive | None, "the scale of a photograph that has no place on a map", None
        ),
        region=Setting(
            Edges | None,
            "the west, east, south and north edges, in degrees, of the box to survey; by default "
            "the whole DEM",
            None,
        ),
        area=Setting(
            Path | None,
            "a GIS file of geological units: only these are surveyed, and their craters are "
            "counted",
            None,
        ),
        name_field=_NAME_FIELD,
        layer=_LAYER,
        completeness=Setting(
            bool,
            "plant made-up craters in the DEM, to test from which diameter the count is complete",
            False,
        ),
        repair=Setting(bool, "remove any stripes, ripples and spikes that the DEM shows", True),
        min_diameter_km=Setting(
            Positive | None,
            "list every crater from this diameter in km; by default, sizes and places that are "
            "mostly false are left out",
            None,
            flag="min_diameter",
        ),
        max_diameter_km=Setting(
            Positive | None,
            "the largest diameter to seek, in km; by default the largest that fits the DEM",
            None,
            flag="max_diameter",
        ),
        min_confidence=Setting(
            Share | None,
            "leave out craters of a lower confidence (0 to 1); by default the model's own "
            "threshold",
            None,
        ),
        model=Setting(Path | None, "a model folder; by default the shipped one", None),
        formats=Setting(
            tuple[Format, ...],
            "the formats to write beside the CSV file, or none",
            get_args(Format),
        ),
        overwrite=OVERWRITE,
        **DEM_OPTIONS,
        **MACHINE,
    )
    stage = "survey"
    products = (
        *("report.html", "completeness.csv", "counts"),
        *(f"craters.{x}" for x in ("csv", "json", "png", *get_args(Format))),
    )
    unrecorded = ("formats",)
    # A cache is named after its own tiles, which is all that an area or a size changes in it.
    after_cache = (
        *("min_confidence", "completeness", "min_diameter_km", "max_diameter_km"),
        *("region", "area", "name_field", "layer"),
    )
    unused_code = ONLY_FOR_TRAINING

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


class Counting(Settings):
    """Count a catalogue's craters in geological units, and write them for Craterstats."""

    meanings = dict(
        catalogue=Setting(
            one_or_more(Paths), "the file of craters; if you give several, they are joined"
        ),
        area=Setting(
            Path | None,
            "the units' outlines: a GIS file, a zip of one, or an .scc; by default all the ground "
            "of a survey",
            None,
        ),
        out=Setting(Path, "the folder for the results"),
        name_field=_NAME_FIELD,
        columns=COLUMNS,
        min_confidence=Setting(
            Share | None,
            "count only craters of this confidence or more (0 to 1); by default the value at which "
            "rimfinder's counts agree with experts'",
            None,
        ),
        diameters_km=Setting(
            tuple[Positive, ...],
            "the diameters D, in km, of N(D)",
            (0.1, 1, 5, 8, 20),
            flag="diameters",
        ),
        layer=_LAYER,
        chronology=Setting(
            str | None,
            "date the units with Craterstats, in a chronology such as MoonNeukum83",
            None,
        ),
        convention=Setting(
            Literal["classic", "complete"],
            "classic counts the craters that chronologies are calibrated on; complete adds worn "
            "ones",
            "classic",
        ),
        complete_from_km=Setting(
            Positive | None,
            "the diameter, in km, from which the catalogue is complete",
            None,
            flag="complete_from",
        ),
        complete_to_km=Setting(
            Positive | None,
            "the diameter, in km, above which the catalogue lists no craters",
            None,
            flag="complete_to",
        ),
        complete_region=Setting(
            Edges | None, "the ground on which the catalogue is complete, in degrees", None
        ),
        range_field=Setting(
            str | None,
            "the field of --area that gives a unit's diameters to date, in km: 2-10, or 1-3; 8-50 "
            "for a surface and the ground beneath",
            None,
        ),
        edits=Setting(Path | None, "corrections by hand: the file that a page's map saved", None),
        terrain=Setting(
            Path | None,
            "a DEM, or a survey's report.html, to show the units on; by default the report beside "
            "the catalogue",
            None,
        ),
        without_clusters=Setting(bool, "leave out chains and clusters, with their ground", False),
        plots=Setting(bool, "draw each dated unit's figure, and Craterstats's plot", True),
        count_marked=Setting(bool, "also count the craters that are marked in a shapefile", False),
        overwrite=OVERWRITE,
        **BODY,
    )
    stage = "count"
    products = ("counts.csv", "counts.gpkg", "counts.html", "methods.md", "plots", "units")
    # Dating a count again must leave its edited shapefiles alone.
    unrecorded = ("chronology", "plots", "terrain")

    def check(self) -> None:
        if self.complete_to_km and (self.complete_from_km or 0) >= self.complete_to_km:
            raise InputError("Setting complete_from is not below complete_to: lower it.")
        if self.complete_region:
            Region.parse(self.complete_region, "complete_region")


class Comparison(Settings):
    """Score catalogues against reference catalogues, and compare each with the first."""

    stage = "comparison"
    products = (
        *("scores.csv", "runs.csv", "scores.tex"),
        *("precision_recall.pdf", "precision_recall.svg"),
        *("recall_by_size.pdf", "recall_by_size.svg"),
    )
    meanings = dict(
        catalogues=Setting(
            one_or_more(Paths),
            "the catalogues to score, or folders that get_unique_craters.py or find_craters.py "
            "wrote",
        ),
        out=Setting(Path | None, "a folder for the scores, a LaTeX table and plots", None),
        split=Setting(
            Split | None,
            "which catalogue of stage 3's folders to score; by default the first of validation, "
            "test and train that all of them have",
            None,
        ),
        names=Setting(Words, "a name for each row of the table; by default its path", ()),
        reference=Setting(
            one_or_more(Paths),
            "the catalogues to score against, which are joined: paths, or names in the data folder",
            LUNAR_CATALOGUES,
        ),
        columns=COLUMNS,
        reference_columns=Setting(Words, "like --columns, but for --reference", ()),
        region=Setting(
            Edges | None,
            "the box to score in, in degrees; ground that some run did not search is left out",
            None,
        ),
        min_diameter_km=Setting(
            Positive | None,
            "the smallest diameter to score, in km; by default the smallest that all catalogues "
            "cover",
            None,
            flag="min_diameter",
        ),
        min_confidence=Setting(
            Share | None, "leave out craters of a lower confidence (0 to 1)", None
        ),
        overwrite=OVERWRITE,
        **BODY,
        **DATA,
    )


class Download(Settings):
    """Fetch DEMs and human catalogues into the data folder. With no name, list them."""

    meanings = dict(
        names=Setting(Words, "the names of the data to fetch, such as moon-small", ()),
        mirror=Setting(str | None, "a server that holds the same files, as MIRROR/name", None),
        **DATA,
    )


class ReviewSample(Settings):
    """Make a page on which people judge a random sample of a catalogue's new craters."""

    meanings = dict(
        catalogue=Setting(Path, "the catalogue whose new craters are to be judged"),
        out=Setting(Path, "the HTML file to write"),
        known=Setting(
            Paths, "the catalogues of craters that are not new, or none", LUNAR_CATALOGUES
        ),
        columns=COLUMNS,
        known_columns=Setting(Words, "like --columns, but for --known", ()),
        region=Setting(
            Edges | None, "the box to draw craters from, in degrees; by default everywhere", None
        ),
        min_diameter_km=Setting(
            Positive | None, "the smallest diameter to draw, in km", None, flag="min_diameter"
        ),
        max_diameter_km=Setting(
            Positive | None, "the largest diameter to draw, in km", None, flag="max_diameter"
        ),
        dem_cache=Setting(
            Path | None,
            "a folder of the DEM's tiles from another run; by default a temporary one",
            None,
        ),
        count=Setting(whole(1, 5000), "how many craters to show", 361),
        seed=Setting(whole(0), "the same seed gives the same sample", 0),
        overwrite=Setting(bool, "replace the output file", False),
        dem=DEM,
        **DEM_OPTIONS,
        **DATA,
    )

    def check(self) -> None:
        if self.max_diameter_km and (self.min_diameter_km or 0) >= self.max_diameter_km:
            raise InputError("Setting min_diameter is not below max_diameter: lower it.")


class ReviewTally(Settings):
    """Turn reviewers' files into a false-positive rate, and drop the craters that they reject."""

    meanings = dict(
        verdicts=Setting(one_or_more(Paths), "one file from each reviewer"),
        catalogue=Setting(Path | None, "the catalogue that the sample was drawn from", None),
        columns=COLUMNS,
        out=Setting(
            Path | None, "a CSV file for that catalogue without the rejected craters", None
        ),
        overwrite=Setting(bool, "replace the output file", False),
    )

    def check(self) -> None:
        if bool(self.catalogue) != bool(self.out):
            raise InputError("Settings catalogue and out go together: give both, or neither.")
        if self.out and self.out.suffix.lower() != ".csv":
            raise InputError(f"Setting out cannot be {self.out}: give a name that ends in .csv.")
