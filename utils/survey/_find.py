"""Any DEM to a catalogue, in one call."""

import os
import tempfile
from collections.abc import Sequence
from typing import Any, get_args

import pandas as pd

from .._errors import InputError
from ..catalogue._craterstats import to_diam, to_scc
from ..catalogue._vector import to_geojson, to_geopackage
from ..catalogue._writing import to_csv
from ..geometry._sphere import Region
from ..network._model_folder import SHIPPED_MODEL, read_model
from ..reports._maps import region_map
from ..reports._page import write_report
from ..settings._command_line import run_script
from ..settings._tools import Format, Survey
from ..storage._runs import claim_folder
from ..terrain._dem import open_dem
from ._plan import TRUSTED_PX, Plan, plan_survey
from ._scan import default_confidence, finish, scan

_PRODUCTS = [
    "report.html",
    *(f"craters.{end}" for end in ("csv", "json", "png", *get_args(Format))),
]


def find_craters(
    dem: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    region: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    body: str | None = None,
    radius_km: float | None = None,
    min_diameter_km: float | None = None,
    max_diameter_km: float | None = None,
    min_confidence: float | None = None,
    model: str | os.PathLike[str] | None = None,
    metres_per_unit: float | None = None,
    assume_heights: bool = False,
    formats: Sequence[str] = get_args(Format),
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    dem_cache: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Find the craters in an elevation map.

    Parameters
    ----------
    dem
        Any raster of heights that GDAL reads.
    out
        A folder for `craters.csv`, `report.html` and the other formats. An interrupted
        call continues from what is there. By default nothing is kept.
    region
        West, east, south and north in degrees; by default the whole DEM. It may cross
        the antimeridian or hold a pole.
    bounds
        West, east, south and north edges of a plain image that is a grid of degrees.
    body, radius_km
        "moon", "mercury" or "mars", or any radius; by default from the DEM's CRS.
    min_diameter_km, max_diameter_km
        By default, all that the DEM can show.
    min_confidence
        From 0 to 1; by default the model's tuned threshold.
    model
        A model folder; by default the shipped one.
    metres_per_unit
        What one stored unit of height is worth, if the DEM does not say.
    assume_heights
        Whether to accept a DEM that looks like a colour picture or a shaded relief.
    formats
        Any of "gpkg", "geojson", "diam" and "scc", to write beside the CSV file.
    overwrite
        Whether to replace results in `out` that were made with other settings.
    workers, scheduler
        How many local processes to use, or the address of a Dask scheduler to run on.
    dem_cache
        A folder for the DEM's tiles and overviews, to share them between runs. By default
        they go to `out`.

    Returns
    -------
    pandas.DataFrame
        `lon` (degrees east, from -180 to 180), `lat`, `diameter_km`, `confidence` and
        `depth_m` (NaN if the vertical scale is unknown), largest crater first. Its `attrs`
        hold `area_km2`, `trusted_diameter_km` and the rest of `craters.json`.

    Raises
    ------
    InputError
        If a file or argument cannot be used. The message gives the cause and the remedy.
    """
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        arguments: dict[str, Any] = dict(
            dem=dem,
            out=scratch if out is None else out,
            region=None if region is None else tuple(region),
            bounds=None if bounds is None else tuple(bounds),
            body=body,
            radius_km=radius_km,
            min_diameter_km=min_diameter_km,
            max_diameter_km=max_diameter_km,
            min_confidence=min_confidence,
            model=model,
            metres_per_unit=metres_per_unit,
            assume_heights=assume_heights,
            formats=formats,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            dem_cache=dem_cache,
        )
        return _survey(Survey(**arguments), write=out is not None)


def _survey(settings: Survey, *, write: bool = True) -> pd.DataFrame:
    model = read_model(settings.model or SHIPPED_MODEL)
    with open_dem(settings.dem, **settings._dem_options()) as dem:
        plan = plan_survey(
            dem,
            model.architecture,
            Region.parse(settings.region) if settings.region else None,
            settings.min_diameter_km,
            settings.max_diameter_km,
        )
        confidence = settings.min_confidence
        confidence = default_confidence(model) if confidence is None else confidence
        recipe = {
            "stage": "survey",
            **settings._record("formats"),
            "min_confidence": confidence,
            "source_files": [dem.fingerprint, model.fingerprint],
        }
        claim_folder(settings.out, recipe, _PRODUCTS, overwrite=settings.overwrite)
        plan, workers = plan.cached_in(settings._dem_cache()), settings._workers()
        record = {"settings": recipe, **_describe_coverage(plan)}
        cache = settings.out / "cache"
        candidates = scan(plan, model.predictor(), cache, workers, min_confidence=confidence)
        craters = finish(plan, candidates, confidence, workers)
        if write:
            _write_results(craters, plan, record, settings)
    craters.attrs = record
    return craters


def _write_results(
    craters: pd.DataFrame, plan: Plan, record: dict[str, Any], settings: Survey
) -> None:
    path = settings.out / "craters.csv"
    writers = {"gpkg": to_geopackage, "geojson": to_geojson, "diam": to_diam, "scc": to_scc}
    to_csv(craters, path, record)
    for name in settings.formats:
        writers[name](craters, path.with_suffix(f".{name}"), record)
    region = (
        Region.parse(settings.region)
        if len(plan.regions) > 1 and settings.region
        else plan.regions[0]
    )
    region_map(plan.dem, region, craters, path.with_suffix(".png"))
    write_report(plan.dem, region, craters, record, settings.out / "report.html")


def _describe_coverage(plan: Plan) -> dict[str, Any]:
    dem = plan.dem
    area_km2 = sum(map(dem.area_with_data_km2, plan.regions))
    if not area_km2:
        raise InputError(f"{dem.path} has no data in {plan.regions[0]}: choose another region.")
    return {
        "radius_km": dem.radius_km,
        "regions": [region.edges for region in plan.regions],
        "area_km2": area_km2,
        "km_per_px": dem.km_per_px,
        "searched_diameters_km": [plan.min_diameter_km, plan.max_diameter_km],
        "trusted_diameter_km": max(TRUSTED_PX * dem.km_per_px, plan.min_diameter_km),
        "vertical_scale_known": dem.in_metres,
    }


def _survey_and_report(settings: Survey) -> None:
    craters = _survey(settings)
    facts = craters.attrs
    low_km, high_km = facts["searched_diameters_km"]
    area = f"{facts['area_km2']:,.0f}" if facts["area_km2"] >= 1000 else f"{facts['area_km2']:.4g}"
    print(
        f"{settings.out / 'craters.csv'}: {len(craters):,} craters with a confidence of "
        f"{facts['settings']['min_confidence']:g} or more\n"
        f"Area covered: {area} km², on a body of radius {facts['radius_km']:g} km\n"
        f"Diameters searched: {low_km:.3g} to {high_km:.4g} km\n"
        f"Smallest diameter to trust: {facts['trusted_diameter_km']:.3g} km\n"
        f"To look at them, open {settings.out / 'report.html'}"
    )
    if not facts["vertical_scale_known"]:
        print("The vertical scale is unknown, so depth_m is empty: --metres-per-unit sets it.")


def main() -> None:
    run_script(_survey_and_report, Survey, {}, {}, positional="dem")
