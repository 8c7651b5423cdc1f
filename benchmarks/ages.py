"""Print the ages of docs/accuracy.md, and draw its plot of basins: python -m benchmarks.ages

It needs `craterstats` on the PATH. The surveys keep their caches, so a second run is quick.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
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
from utils.counting.confidence import counted_by_default
from utils.counting.histories import Sample
from utils.data.catalogue import within
from utils.data.catalogue_placeless import from_pixels
from utils.data.catalogue_reading import read_catalogue, read_whole, record_of
from utils.geometry import BODY_RADII_KM, Region, travel
from utils.geometry.outline import outline_on_map
from utils.pages.figures import BLUE, save_figure
from utils.runs.command_line import run_script
from utils.runs.files import markdown_table
from utils.runs.settings import LUNAR_CATALOGUES
from utils.survey.confidence import error_in_number, numbers_in_cells
from utils.survey.photograph_labels import read_folder
from utils.survey.photograph_picture import Picture

from .common import MOON_KM, WHOLE_MOON, write_units
from .surfaces import KINDS, Square, laid_out, random_sample
from .surveys import Surveys, on_site

_PARTS = ("surfaces", "stability", "experts", "errors", "basins", "units", "clusters", "map")
_SEED = 31415  # the constants were chosen on other surfaces
_SURFACES = 60  # of each kind and size
_MARS: dict[str, Any] = dict(chronology="MarsNeukumIvanov", body="mars")
_CTX_KM_PER_PX = 0.006
_CTX_SIDE_KM = 12
# Each camera's body, its metres a pixel, and the diameter in pixels from which people labelled.
_CAMERAS = {"ctx": ("mars", 6, 10), "nac": ("moon", 0.5, 10), "wac": ("moon", 65, 20)}
_ENOUGH_LABELS = 20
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

    def date_samples(self, samples: Sequence[Sample], **options: Any) -> pd.DataFrame:
        """Lay them side by side along the equator, and count whenever that is full."""
        rounds: list[list[tuple[pd.DataFrame, shapely.Polygon]]] = [[]]
        west = -179.0
        for number, sample in enumerate(samples):
            craters, outline = laid_out(sample, west, number)
            if outline.bounds[2] > 179:
                rounds.append([])
                craters, outline = laid_out(sample, -179, number)
            rounds[-1].append((craters, outline))
            west = outline.bounds[2] + 0.1
        tables = []
        for laid in rounds:
            units = {f"u{k}": outline for k, (_, outline) in enumerate(laid)}
            craters = pd.concat(craters for craters, _ in laid)
            tables.append(self.date("samples", craters, units, **options))
        return pd.concat(tables, ignore_index=True)

    def sites(self) -> Iterator[tuple[Path, Path, shapely.Geometry]]:
        """Yield each LOLA site's DEM, catalogue and outline."""
        for dem in sorted(self.locate(Path("lola_40m")).rglob("*.tif")):
            self.survey(dem.stem, dem.resolve(), None)
            with rasterio.open(dem) as raster:
                outline = outline_on_map(shapely.box(*raster.bounds), pyproj.CRS(raster.crs))
            yield dem, self.out / dem.stem / "craters.csv", outline

    def pictures(self, camera: str) -> Mapping[Path, Picture]:
        return read_folder(self.data / "images" / camera / "validation").pictures

    def well_labelled(self, camera: str) -> dict[Path, Picture]:
        least_radius_px = _CAMERAS[camera][2] / 2
        return {
            path: picture
            for path, picture in self.pictures(camera).items()
            if (picture.circles[picture.sure, 2] >= least_radius_px).sum() >= _ENOUGH_LABELS
        }


def _circle(lon: float, lat: float, radius_km: float) -> shapely.Polygon:
    azimuths = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    return shapely.Polygon(np.c_[travel(lon, lat, azimuths, radius_km / MOON_KM)])


def _in_words(row: Any) -> str:
    age = f"{row.age_ga:.2f} Ga from {row.age_craters:.0f} craters of {row.age_from_km:g} km"
    return f"{row.age_low_ga:.2f} to {row.age_high_ga:.2f} ({age})"


def _holds(table: pd.DataFrame, ages_ga: Any) -> pd.Series:
    return (table.age_low_ga <= ages_ga) & (ages_ga <= table.age_high_ga)


def _surfaces(settings: _Ages) -> _Rows:
    rng, rows = np.random.default_rng(_SEED), []

    def dated(kind: str, numbers: Sequence[int]) -> pd.DataFrame:
        made = [random_sample(kind, number, 0.3, rng) for number in numbers]
        table = settings.date_samples([sample for sample, _ in made], complete_from_km=0.3)
        return table.assign(holds=_holds(table, [age_ga for _, age_ga in made]), number=numbers)

    for kind in KINDS:
        table = dated(kind, [15, 50, 150, 400] * _SURFACES)
        by_number = ", ".join(f"{share:.0%}" for share in table.groupby("number").holds.mean())
        rows.append(
            [
                f"{len(table)} {kind} surfaces: ranges that hold the age (with 15, 50, 150 and 400 "
                "craters); with a single age",
                f"{table.holds.mean():.1%} ({by_number}); {table.age_ga.notna().mean():.0%}",
            ]
        )
    table = dated("plain", [150] * 5 * _SURFACES)
    ratios = table.age_high_ga / table.age_low_ga
    what = f"{len(table)} plain surfaces of 150 craters: with a single age; ends within 1.9; median"
    shares = f"{table.age_ga.notna().mean():.1%}; {(ratios <= 1.9).mean():.1%}"
    return [*rows, [what, f"{shares}; {ratios.median():.2f}"]]


def _stability(settings: _Ages) -> _Rows:
    """Date real counts of Mars, less each crater in turn."""
    counts = {}
    if (eroded := settings.data.parent / "cases/ages/eroded.csv").is_file():
        counts["an eroded count"] = pd.read_csv(eroded).diameter_km.to_numpy()
    for labels in sorted(settings.data.glob("images/ctx/*/craters.csv")):
        for name, some in pd.read_csv(labels).query("sure == 1").groupby("image"):
            counts[f"the labels of {name}"] = _CTX_KM_PER_PX * some.diameter_px.to_numpy()
    rows, side_deg = [], np.degrees(_CTX_SIDE_KM / BODY_RADII_KM["mars"])
    for name, sizes_km in counts.items():
        places = np.random.default_rng(0).uniform(0, side_deg, (len(sizes_km), 2))
        whole = pd.DataFrame({"lon": places[:, 0], "lat": places[:, 1], "diameter_km": sizes_km})
        # Craters of one size are alike, so one of them stands for all.
        tables = [whole, *(whole.drop(index=k) for k in whole.diameter_km.drop_duplicates().index)]
        craters = pd.concat(table.assign(lon=table.lon + k) for k, table in enumerate(tables))
        units = {f"u{k}": shapely.box(k, 0, k + side_deg, side_deg) for k in range(len(tables))}
        table = settings.date("less_one", craters, units, complete_from_km=0.06, **_MARS)
        overlap = "all overlap" if table.age_low_ga.max() <= table.age_high_ga.min() else "APART"
        given = table.age_ga.dropna()
        ratio = f", within a factor of {given.max() / given.min():.2f}" if len(given) else ""
        rows.append(
            [
                f"{name}, {len(whole)} craters: its range; less each crater in turn",
                f"{table.age_low_ga[0]:g} to {table.age_high_ga[0]:g} Ga; {overlap}, and "
                f"{len(given)} of {len(table)} have a single age{ratio}",
            ]
        )
    return rows


def _experts(settings: _Ages) -> _Rows:
    """Set our range beside the age of people's craters on the same ground, from the same size."""
    polar = settings.listed(Region(-180, 180, -90, -80), "WangWuSouthPole.csv")
    pairs: dict[str, list[tuple[pd.DataFrame, pd.DataFrame]]] = {"LOLA sites": []}
    for dem, catalogue, site in settings.sites():
        ours = settings.date(f"{dem.stem}_count", catalogue, {"site": site})
        from_km = ours.complete_from_km[0]
        theirs = settings.date("people", polar, {"site": site}, complete_from_km=from_km)
        pairs["LOLA sites"].append((ours, theirs))
    for camera in _CAMERAS:
        pictures = settings.well_labelled(camera).items()
        pairs[f"{camera.upper()} pictures"] = [_pair(settings, camera, *one) for one in pictures]

    rows = []
    pairs["grounds in all"] = [pair for some in pairs.values() for pair in some]
    for name, some in pairs.items():
        ours, theirs = (pd.concat(side, ignore_index=True) for side in zip(*some, strict=True))
        held, given = _holds(ours, theirs.age_ga).sum(), theirs.age_ga.notna().sum()
        middle_ga = np.sqrt(theirs.age_low_ga * theirs.age_high_ga)
        either = _holds(ours, theirs.age_ga.fillna(middle_ga)).sum()
        rows.append(
            [
                f"{len(ours)} {name}: our range holds the single age of people's craters; that, "
                "or else the middle of their range",
                f"{held} of {given}; {either} of {len(ours)}",
            ]
        )
    return rows


def _pair(
    settings: _Ages, camera: str, path: Path, picture: Picture
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the age of our craters in a picture, and that of its sure labels."""
    body, metres_per_px, least_px = _CAMERAS[camera]
    scale: dict[str, Any] = dict(photograph=True, metres_per_px=metres_per_px, body=body)
    settings.survey(path.stem, path.resolve(), None, **scale)
    record = record_of(catalogue := settings.out / path.stem / "craters.csv")
    from_km = max(least_px * metres_per_px / 1000, record["trusted_diameter_km"])
    options: dict[str, Any] = dict(chronology="MoonNeukum83") if body == "moon" else _MARS
    options = options | dict(complete_from_km=from_km)
    ours = count_craters(catalogue, **options)
    x_px, y_px, radii_px = picture.circles[picture.sure].T
    lon, lat = from_pixels(x_px, y_px, record)
    labels = pd.DataFrame({"lon": lon, "lat": lat, "diameter_km": radii_px * metres_per_px / 500})
    west, east, south, north = record["regions"][0]
    frame = {"all": shapely.box(west, south, east, north)}
    return ours, settings.date("people", labels, frame, **options)


def _errors(settings: _Ages) -> _Rows:
    """Measure the errors in number that the shipped models record, on validation ground."""
    moon, mars = Region(-60, 60, -60, 60), Region(-60, 60, -30, 30)
    found = within(counted_by_default(read_catalogue(WHOLE_MOON), record_of(WHOLE_MOON)), [moon])
    numbers = {"the Moon, from 5 km": numbers_in_cells(found, settings.listed(moon), 5)}

    place: dict[str, Any] = dict(body="mars", bounds=(0, 360, -90, 90))
    found = settings.survey("mars", Path("mars_dem_8bit.jpg"), mars, **place)
    lagain = within(read_whole(settings.locate(Path("LagainMarsCraters.csv"))), [mars])
    counted, trusted_km = counted_by_default(found, found.attrs), found.attrs["trusted_diameter_km"]
    on_mars = numbers_in_cells(counted, lagain[lagain.label == "valid"], trusted_km)

    polar = settings.listed(Region(-180, 180, -90, -80), "WangWuSouthPole.csv")
    on_sites = []
    for dem, catalogue, _ in settings.sites():
        counted = counted_by_default(read_catalogue(catalogue), record_of(catalogue))
        on_sites.append([(on_site(one, dem).diameter_km >= 1).sum() for one in (counted, polar)])
    numbers |= {"Mars": on_mars, "the LOLA sites, from 1 km": tuple(np.transpose(on_sites))}
    return [
        [
            f"the error in number on {name}; our craters over the experts'",
            f"{error_in_number(ours, theirs):.2f}; {ours.sum():,.0f} over {theirs.sum():,.0f}",
        ]
        for name, (ours, theirs) in numbers.items()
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
    held = _holds(ours, basins.age_ga).sum()
    return [*rows, ["Orgel's ages that our ranges hold", f"{held} of {len(basins)}"]]


def _draw_basins(ours: pd.DataFrame, theirs: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.axline((4, 4), slope=1, color="0.7", linewidth=1)
    our_errors = [ours.age_ga - ours.age_low_ga, ours.age_high_ga - ours.age_ga]
    points = theirs.age_ga, ours.age_ga, our_errors, theirs[["age_minus_ga", "age_plus_ga"]].T
    axes.errorbar(*points, fmt="none", color=BLUE, linewidth=0.6, alpha=0.5)
    for number, name in enumerate(theirs.age_ga.sort_values().index, 1):
        place = theirs.age_ga[name], ours.age_ga[name]
        axes.plot(*place, "o", color=BLUE, markersize=9)
        axes.text(*place, str(number), size=6.5, ha="center", va="center_baseline")
        axes.text(1.05, 1 - 0.07 * number, f"{number}  {name}", transform=axes.transAxes)
    axes.set(xlabel="Orgel et al. 2018 (Ga)", ylabel="rimfinder (Ga)", aspect=1)
    axes.set(xlim=(3.7, 4.5), ylim=(3.7, 4.5))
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
        rows.append([row.unit, f"{_in_words(row)}; datable from {row.datable_from_ga:.2f} Ga"])
    return rows


def _map(settings: _Ages) -> _Rows:
    """Count a map of 1,000 units without ages and with them. Craterstats's own time counts."""
    corners = product(range(-180, 20, 5), np.arange(-60, 60, 4.8))
    units = {f"u{k}": shapely.box(x, y, x + 5, y + 4.8) for k, (x, y) in enumerate(corners)}
    costs_s = []
    for chronology in (None, "MoonNeukum83"):
        start_s = sum(os.times()[:4])
        table = settings.date("map", WHOLE_MOON, units, chronology=chronology)
        costs_s.append(sum(os.times()[:4]) - start_s)
    words = table.notes.str.split().str.len().mean()
    return [
        [
            f"a map of {len(table):,} units: with a single age; words of notes a unit",
            f"{table.age_ga.notna().mean():.0%}; {words:.1f}",
        ],
        ["its CPU time with ages, over that without", f"{costs_s[1] / costs_s[0]:.2f}"],
    ]


def _report(settings: _Ages) -> None:
    rows = [["what", "measured"]]
    steps = _surfaces, _stability, _experts, _errors, _basins, _units, _clusters, _map
    for part, step in zip(_PARTS, steps, strict=True):
        if part in settings.parts:
            rows += step(settings)
    print(markdown_table(rows))


if __name__ == "__main__":
    run_script(_report, _Ages)
