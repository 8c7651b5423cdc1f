"""Any DEM to a catalogue, in one call."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._errors import InputError
from ..catalogue._writing import to_csv
from ..geometry._sphere import Region
from ..network._model_folder import SHIPPED_MODEL, read_model
from ..reports._maps import region_map
from ..settings._command_line import run_script
from ..settings._stages import Survey
from ..storage._files import fingerprint
from ..storage._runs import claim_folder
from ..terrain._dem import open_dem
from ._plan import TRUSTED_PX, Plan, plan_survey
from ._scan import default_confidence, finish, scan

_PRODUCTS = ("craters.csv", "craters.json", "craters.png", "craters_parts")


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
    overwrite: bool = False,
) -> pd.DataFrame:
    """Find the craters in an elevation map.

    Parameters
    ----------
    dem
        Any raster of heights that GDAL reads.
    out
        A folder for `craters.csv`, `craters.json` and `craters.png`. An interrupted call
        continues from what is there. By default nothing is kept.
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
    overwrite
        Whether to replace results in `out` that were made with other settings.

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
        settings = Survey(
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
            overwrite=overwrite,
        )
        return _survey(settings, draw=out is not None)


def _survey(settings: Survey, *, draw: bool = True) -> pd.DataFrame:
    model = read_model(settings.model or SHIPPED_MODEL)
    with open_dem(settings.dem, **settings._placement()) as dem:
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
            **settings._record(),
            "min_confidence": confidence,
            "source_files": [fingerprint(dem.path), model.fingerprint],
        }
        claim_folder(settings.out, recipe, _PRODUCTS, overwrite=settings.overwrite)
        record = {"settings": recipe, **describe_coverage(plan)}

        from ..network._prediction import load_predictor  # loads TensorFlow, which takes seconds

        parts = settings.out / "craters_parts"
        craters = finish(plan, scan(plan, load_predictor(model), parts), confidence)
        if draw:
            region_map(dem, plan.regions[0], craters, settings.out / "craters.png")
        to_csv(craters, settings.out / "craters.csv", record)
        shutil.rmtree(parts)
    craters.attrs = record
    return craters


def describe_coverage(plan: Plan) -> dict[str, Any]:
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
        f"Smallest diameter to trust: {facts['trusted_diameter_km']:.3g} km"
    )
    if not facts["vertical_scale_known"]:
        print("The DEM does not state its vertical scale, so depth_m is empty.")


def main() -> None:
    run_script(_survey_and_report, Survey, {}, {}, positional="dem")
