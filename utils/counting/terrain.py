"""The terrain that the page of counts shows its units on."""

import tempfile
from dataclasses import replace
from pathlib import Path

import shapely

from ..data.catalogue_placeless import is_placeless
from ..data.dem_opening import open_dem
from ..errors import InputError
from ..geometry import check_body
from ..geometry.outline import region_around
from ..pages.backdrop import Backdrop, backdrop_of, read_backdrop
from ..pages.charts import chart_of, grid_of
from ..runs.tool_settings import Counting
from .source import Source

_PIXELS_IN_A_CRATER = 10


def backdrop_for(ground: shapely.Geometry, source: Source, settings: Counting) -> Backdrop:
    """A survey's report has drawn its terrain already, so a count needs no DEM of its own."""
    path = settings.terrain
    if path and not path.exists():
        raise InputError(f"There is no terrain at {path}: check --terrain.")
    if is_placeless(source.record):
        # Its pixels stay, but their nominal degrees depend on the body that it is counted on.
        km_per_px = source.record["settings"]["metres_per_px"] / 1000
        whole = shapely.box(*(source.record["regions"][0][k] for k in (0, 2, 1, 3)))
        chart = grid_of(whole, km_per_px, source.radius_km)
        own = _of_survey(path or _report_beside(settings), source)
        if path and not own:
            raise InputError(f"{path} is not this picture's report.html: check --terrain.")
        name = source.record["settings"]["dem"]
        return replace(own, chart=chart) if own else Backdrop(chart, name=name, is_placeless=True)
    if path:
        is_page = path.suffix.lower() == ".html"
        backdrop = _of_page(path, source) if is_page else _of_dem(path, ground, source)
        frame = shapely.box(0, 0, backdrop.chart.width_px, backdrop.chart.height_px)
        if not (backdrop.tiles and backdrop.chart.outline(ground).intersects(frame)):
            raise InputError(f"{path} shows none of the units: check --terrain.")
        return backdrop.around(ground)
    if own := _of_survey(_report_beside(settings), source):
        return own.around(ground)
    km_per_px = source.craters.diameter_km.min(initial=10) / _PIXELS_IN_A_CRATER
    return Backdrop(chart_of(ground, float(km_per_px), source.radius_km))


def _report_beside(settings: Counting) -> Path:
    return settings.catalogue[0].with_name("report.html")


def _of_survey(page: Path, source: Source) -> Backdrop | None:
    backdrop = read_backdrop(page) if source.record and page.is_file() else None
    is_own = backdrop and backdrop.source in source.record.get("source_files", [])
    return backdrop if is_own else None


def _of_page(page: Path, source: Source) -> Backdrop:
    backdrop = read_backdrop(page)
    if not backdrop or backdrop.is_placeless:
        raise InputError(f"{page} holds no map of terrain: give a DEM, or survey it again.")
    check_body(page, backdrop.chart.radius_km, source.radius_km, "check --terrain")
    return backdrop


def _of_dem(path: Path, ground: shapely.Geometry, source: Source) -> Backdrop:
    with open_dem(path) as dem, tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        check_body(path, dem.radius_km, source.radius_km, "check --terrain")
        chart = chart_of(ground, dem.km_per_px, source.radius_km)
        return backdrop_of(dem.cached_in(Path(scratch), [region_around(ground)]), chart, ground)
