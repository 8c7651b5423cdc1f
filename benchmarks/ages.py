"""Print the ages of docs/counting.md, and draw its plot of basins: python -m benchmarks.ages

It needs `craterstats` on the PATH. The LOLA surveys keep their caches, so a second run is quick.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import rasterio
import shapely
from matplotlib.figure import Figure

from utils import count_craters
from utils.data.catalogue_reading import read_catalogue
from utils.geometry import Region, travel
from utils.geometry.outline import outline_on_map
from utils.pages.figures import BLUE, save_figure
from utils.runs.command_line import run_script
from utils.runs.files import markdown_table
from utils.runs.settings import LUNAR_CATALOGUES

from .common import MOON_KM, WHOLE_MOON, write_units
from .surfaces import Square
from .surveys import Surveys, on_site

_PARTS = ("sites", "basins", "clusters", "surfaces", "units")
_SMALL_KM = 1.2
_FLOODED = ("Crisium", "Grimaldi", "Humorum", "Imbrium", "Nectaris", "Serenitatis")
_UNITS_FROM_KM = 8
# Circles, as longitude, latitude and radius in km. None of these five is in the training third.
_UNITS = {
    "Mare Imbrium": (-18, 36, 400),
    "Mare Fecunditatis": (51, -3, 200),
    "Mare Smythii": (87, -2, 150),
    "the floor of Mendeleev": (141.2, 5.5, 125),
    "highlands north of Mendeleev": (125, 25, 250),
}
_YOUNG_CRATERS = {"Copernicus": (-20.08, 9.62, 48), "Tycho": (-11.3, -43.3, 43)}

_Rows = list[list[str]]


class _Ages(Surveys):
    """Check ages against experts' counts, and against made-up surfaces."""

    out: Path = Path("outputs/ages")
    """folder for the surveys, the counts and the plot"""
    parts: tuple[str, ...] = _PARTS
    """which figures to print"""

    def date(
        self,
        name: str,
        catalogue: Path | Sequence[Path] | pd.DataFrame,
        units: Mapping[str, shapely.Geometry],
        **options: Any,
    ) -> pd.DataFrame:
        area = write_units(self.out / f"{name}.geojson", units)
        if isinstance(catalogue, pd.DataFrame):
            catalogue.to_csv(area.with_suffix(".csv"), index=False)
            catalogue = area.with_suffix(".csv")
        options = dict(chronology="MoonNeukum83", body="moon", plots=False) | options
        return count_craters(catalogue, area, out=self.out / name, overwrite=True, **options)


def _circle(lon: float, lat: float, radius_km: float) -> shapely.Polygon:
    azimuths = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    return shapely.Polygon(np.c_[travel(lon, lat, azimuths, radius_km / MOON_KM)])


def _in_words(row: Any) -> str:
    errors = f"+{row.age_plus_ga:.2f} \N{MINUS SIGN}{row.age_minus_ga:.2f}"
    return f"{row.age_ga:.2f} {errors} Ga ({row.age_craters:.0f} from {row.age_from_km:g} km)"


def _sites(settings: _Ages) -> _Rows:
    polar = settings.listed(Region(-180, 180, -90, -80), "WangWuSouthPole.csv")
    ours, theirs, ages_ga = 0, 0, []
    for dem in sorted(settings.locate(Path("lola_40m")).rglob("*.tif")):
        settings.survey(dem.stem, dem.resolve(), None)
        with rasterio.open(dem) as raster:
            site = outline_on_map(shapely.box(*raster.bounds), pyproj.CRS(raster.crs))
        name, catalogue = f"{dem.stem}_count", settings.out / dem.stem / "craters.csv"
        ages_ga.append(settings.date(name, catalogue, {"site": site}).age_ga[0])
        counted = read_catalogue(settings.out / name / "units/site.scc")
        ours += (on_site(counted, dem).diameter_km >= _SMALL_KM).sum()
        theirs += (on_site(polar, dem).diameter_km >= _SMALL_KM).sum()
    young, dated = np.less(ages_ga, 3.3).sum(), np.isfinite(ages_ga).sum()
    return [
        [
            f"craters from {_SMALL_KM} km counted on the LOLA sites, over Wang and Wu's",
            f"{ours / theirs:.2f} ({ours} over {theirs})",
        ],
        [
            "LOLA sites, all ancient, that are dated under 3.3 Ga",
            f"{young} of {dated} dated, at {np.nanmin(ages_ga):.2f} to {np.nanmax(ages_ga):.2f} Ga",
        ],
    ]


def _basins(settings: _Ages) -> _Rows:
    basins = pd.read_csv(settings.locate(Path("OrgelBasinAges.csv")), index_col="name")
    basins = basins.drop(index=list(_FLOODED))
    circles = {name: _circle(b.lon, b.lat, b.diameter_km / 2) for name, b in basins.iterrows()}
    ours = settings.date("basins", WHOLE_MOON, circles).set_index("unit")
    _draw_basins(ours, basins, settings.out / "basins.png")
    rows = []
    older = ours.drop(index="Orientale")
    for which, names in [
        ("basins without lava, against Orgel's: median difference; correlation", ours.index),
        ("the same without Orientale, which is by far the youngest", older.index),
        ("of those, the ones that lie wholly on the survey", older.index[older.left_out_km2 == 0]),
    ]:
        own_ga, orgel_ga = ours.age_ga[names], basins.age_ga[names]
        difference = f"{(own_ga - orgel_ga).abs().median():.3f} Ga"
        rows.append([which, f"{difference}; {own_ga.corr(orgel_ga):.2f} ({len(names)} basins)"])
    return rows


def _draw_basins(ours: pd.DataFrame, theirs: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes, errors = figure.subplots(), ["age_minus_ga", "age_plus_ga"]
    axes.axline((4, 4), slope=1, color="0.7", linewidth=1)
    points = theirs.age_ga, ours.age_ga, ours[errors].T, theirs[errors].T
    axes.errorbar(*points, fmt="none", color=BLUE, linewidth=0.6, alpha=0.5)
    for number, name in enumerate(theirs.age_ga.sort_values().index, 1):
        place = theirs.age_ga[name], ours.age_ga[name]
        axes.plot(*place, "o", color=BLUE, markersize=9)
        axes.text(*place, str(number), size=6.5, ha="center", va="center_baseline")
        axes.text(1.05, 1 - 0.07 * number, f"{number}  {name}", transform=axes.transAxes)
    axes.set(xlabel="Orgel et al. 2018 (Ga)", ylabel="rimfinder (Ga)", aspect=1)
    axes.set(xlim=(3.7, 4.35), ylim=(3.7, 4.35))
    save_figure(figure, path)


def _clusters(settings: _Ages) -> _Rows:
    """Each surface has 200 random craters, and 60 or a few more in chains and clusters."""
    rows = []
    for low_km, ages_ga in [(1, (1, 3, 3.5, 3.7)), (6, (3.8, 3.9, 4))]:
        lons = range(-165, 180, 30)
        squares = [
            Square(lon, ages_ga[k % len(ages_ga)], low_km, 200) for k, lon in enumerate(lons)
        ]
        squares = squares[::2] if low_km > 1 else squares  # these are wide
        secondaries = pd.concat(square.secondaries(60) for square in squares)
        craters = pd.concat([secondaries, *(square.primaries() for square in squares)])
        name, units = f"clusters_{low_km}", {f"u{k}": s.outline for k, s in enumerate(squares)}
        settings.date(name, craters, units, complete_from_km=low_km, chronology=None)
        files = (settings.out / name / "units").glob("*_CRATER.shp")
        fields = [pyogrio.raw.read(file, columns=["x_coord", "cluster"])[3] for file in files]
        lon, cluster = np.concatenate(fields, axis=1)
        is_secondary = np.isclose(lon[:, None], secondaries.lon.to_numpy(), 0, 1e-9).any(axis=1)
        rows.append(
            [
                f"made-up surfaces of {ages_ga[0]} to {ages_ga[-1]} Ga, from {low_km} km: share "
                "marked in chains and clusters; of the random craters",
                f"{(cluster[is_secondary] > 0).mean():.0%}; "
                f"{(cluster[~is_secondary] > 0).mean():.1%}",
            ]
        )
    return rows


def _surfaces(settings: _Ages) -> _Rows:
    kinds = {
        "random craters": Square.primaries,
        "a roll-over": Square.rolled_over,
        "older ground beneath": lambda square: square.resurfaced(3.9),
    }
    rows = []
    for number, (kind, craters_of) in enumerate(kinds.items()):
        cases = product((0.5, 1, 3, 3.5), (100, 400), range(5))
        squares = [Square(9 * k - 176, ga, 0.5, count) for k, (ga, count, _) in enumerate(cases)]
        units = {f"u{k}": square.outline for k, square in enumerate(squares)}
        craters = pd.concat(map(craters_of, squares))
        table = settings.date(f"surfaces_{number}", craters, units, complete_from_km=0.5)
        off_ga = table.age_ga - [square.age_ga for square in squares]
        is_right = off_ga.between(-2 * table.age_plus_ga, 2 * table.age_minus_ga)
        is_noted = table.notes != ""
        rows.append(
            [
                f"made-up surfaces with {kind}: within twice their errors; wrong with no note",
                f"{is_right.sum()} of {len(table)}; {(~is_right & ~is_noted).sum()}",
            ]
        )
    return rows


def _units(settings: _Ages) -> _Rows:
    circles = {name: _circle(*place) for name, place in _UNITS.items()}
    human = [settings.locate(path) for path in LUNAR_CATALOGUES]
    ours = settings.date("units", WHOLE_MOON, circles, complete_from_km=_UNITS_FROM_KM)
    theirs = settings.date("units_human", human, circles, complete_from_km=_UNITS_FROM_KM)
    rows = [
        [f"{own.unit}: ours; Head's and Povilaitis's", f"{_in_words(own)}; {_in_words(other)}"]
        for own, other in zip(ours.itertuples(), theirs.itertuples(), strict=True)
    ]
    rings = {
        f"the ejecta of {name}": _circle(lon, lat, 3.5 * radius_km) - _circle(lon, lat, radius_km)
        for name, (lon, lat, radius_km) in _YOUNG_CRATERS.items()
    }
    for row in settings.date("ejecta", WHOLE_MOON, rings, plots=True).itertuples():
        said = "is said" if "ground beneath" in row.notes else "is NOT said"
        rows.append([row.unit, f"{_in_words(row)}, which {said} to be that of the ground beneath"])
    return rows


def _report(settings: _Ages) -> None:
    rows = [["what", "measured"]]
    for part, step in zip(_PARTS, (_sites, _basins, _clusters, _surfaces, _units), strict=True):
        if part in settings.parts:
            rows += step(settings)
    print(markdown_table(rows))


if __name__ == "__main__":
    run_script(_report, _Ages)
