"""Any DEM to a catalogue, in one call."""

import inspect
import os
import tempfile
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from ..counting.command import count
from ..data.catalogue_placeless import in_pixels, is_placeless
from ..data.dem import Dem
from ..data.dem_opening import open_dem
from ..data.gis_units import read_units
from ..data.photograph import Photograph, open_photograph
from ..errors import InputError
from ..geometry import Region
from ..network.devices import Arithmetic
from ..network.kinds import SUNLIT
from ..network.model_folder import PHOTOGRAPH_MODEL, SHIPPED_MODEL, SavedModel, read_model
from ..network.prediction import SavedPredictor
from ..notes import note
from ..paper.kind import matching_of, predictor_for
from ..runs.command_line import run_script, takes_settings
from ..runs.output import OutputFolder
from ..runs.settings import dem_options
from ..runs.tool_settings import Counting, Survey
from .completeness import measure_completeness
from .photograph_checks import doubts_about, sun_of
from .plan import Plan, plan_survey
from .results import describe_coverage, write_results
from .scanning import cut_for, first_look, meaning_of_confidence, survey
from .trust import trust_in_words, what_is_left_out, with_trusted_diameters


def find_craters(
    dem: str | os.PathLike[str], *, out: str | os.PathLike[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Find the craters in an elevation map, or with `photograph=True` in a photograph.

    With no `out`, no file is kept.

    Returns
    -------
    pandas.DataFrame
        A row for each crater, largest first: `lon` (degrees east, from -180 to 180), `lat`
        (degrees north), `diameter_km`, `confidence` (0 to 1), `depth_m`, and the rim's ellipse as
        `major_km`, `minor_km` and `azimuth_deg`. A model with two scores adds
        `confidence_complete`. Last come `rim_height_m` and the ground's `slope_deg`. What could
        not be measured is NaN. The table's `attrs` hold `area_km2`,
        `trusted_diameter_km` and the rest of `craters.json`. With `metres_per_px`, the columns
        `x_px`, `y_px` and `diameter_px` take the place of `lon` and `lat`.

    Raises
    ------
    InputError
        If a file or an argument cannot be used. The message gives the remedy.

    Examples
    --------
    >>> craters = find_craters("data/ldem_16.img", region=(0, 60, -60, 0))
    >>> trusted = craters[craters.diameter_km >= craters.trusted_diameter_km]
    """
    inspect.signature(find_craters).bind(dem, **options)
    for name in ("region", "bounds"):
        options[name] = None if options.get(name) is None else tuple(options[name])
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        options |= dict(dem=dem, out=scratch if out is None else out)
        settings = Survey(**options)
        return run_survey(settings, _model_for(settings), write=out is not None)


takes_settings(find_craters, Survey)


def _model_for(settings: Survey) -> SavedModel:
    shipped = PHOTOGRAPH_MODEL if settings.photograph else SHIPPED_MODEL
    model = read_model(settings.model or shipped)
    if model.sees_photographs and not settings.photograph:
        raise InputError(f"The model in {model.folder} is for photographs: add --photograph.")
    if settings.photograph and not model.sees_photographs:
        raise InputError(
            f"The model in {model.folder} is for DEMs: leave out --model, or give one that "
            "train_on_photographs.py wrote."
        )
    if settings.sun_azimuth_deg is not None and model.draws != SUNLIT.name:
        raise InputError(
            f"The model in {model.folder} makes no use of the sun: leave out --sun-azimuth."
        )
    return model


def _opened(settings: Survey) -> AbstractContextManager[Dem]:
    options = dem_options(settings)
    if not settings.photograph:
        return open_dem(settings.dem, repair=settings.repair, **options)
    del options["metres_per_unit"], options["assume_heights"]
    return open_photograph(settings.dem, metres_per_px=settings.metres_per_px, **options)


def run_survey(settings: Survey, model: SavedModel, *, write: bool = True) -> pd.DataFrame:
    predict = predictor_for(model, Arithmetic(tf32=settings.tf32, xla=settings.xla))
    with _opened(settings) as dem:
        region = Region.parse(settings.region) if settings.region else None
        outline = None
        if settings.area:
            units, _ = read_units(settings.area, dem.radius_km, settings.name_field, settings.layer)
            outline = shapely.union_all([unit.outline for unit in units])
        sizes_km = settings.min_diameter_km, settings.max_diameter_km
        plan = plan_survey(dem, model.architecture, region, *sizes_km, outline)
        cut = cut_for(model, settings.min_confidence)
        inputs = {"dem": dem, "model": model, "area": settings.area}
        facts = cut._asdict() | meaning_of_confidence(model)
        if model.draws == "rings":
            facts["matching"] = dict(matching_of(model))
        with OutputFolder(settings, [run_survey, *model.own_code], inputs, facts).claim() as out:
            plan = plan.cached_in(out.dem_cache).with_detail()
            made_with = {"stage": settings.stage, **out.settings, **cut._asdict()}
            record: dict[str, Any] = {"settings": made_with}
            record |= out.facts | describe_coverage(plan) | {"repairs": list(dem.repairs)}
            if isinstance(dem, Photograph):
                plan, seen = _look_at_photograph(plan, predict, out, settings)
                record |= seen
            craters, doubtful = survey(plan, predict, out, cut)
            if left_out := what_is_left_out(plan, doubtful):
                record["left_out"] = left_out
                note(left_out)
            if settings.completeness:
                record |= measure_completeness(plan, predict, out, craters, cut)
            craters = with_trusted_diameters(craters, plan, record)
            if write:
                write_results(craters, plan, record, settings, out)
            if write and settings.area:
                files: dict[str, Any] = dict(catalogue=[out / "craters.csv"], out=out / "counts")
                files |= settings.values(["area", "name_field", "layer"])
                count(Counting(**files, overwrite=True))  # which gives any doubt too
            elif doubt := record.get("completeness_doubt"):
                note(doubt)
    if is_placeless(record):
        craters = in_pixels(craters, record)
    craters.attrs = record
    return craters


def _look_at_photograph(
    plan: Plan, predict: SavedPredictor, out: OutputFolder, settings: Survey
) -> tuple[Plan, dict[str, Any]]:
    """Return the plan with its sun, and what the record says of the picture."""
    assert isinstance(plan.dem, Photograph)
    craters, placeless = first_look(plan, predict, out), bool(settings.metres_per_px)
    doubt = doubts_about(plan.dem, craters, is_placeless=placeless)
    sun = sun_of(plan.dem, craters, settings.sun_azimuth_deg) if predict.kind is SUNLIT else None
    on_sun = sun.in_words(is_placeless=placeless) if sun else None
    for sentence in filter(None, [plan.dem.left_out, on_sun]):
        note(sentence)
    sentences = {"ground_left_out": plan.dem.left_out, "sun": on_sun, "completeness_doubt": doubt}
    record = {name: sentence for name, sentence in sentences.items() if sentence}
    return replace(plan, sun=sun), record | {"sun_azimuth_deg": sun.azimuth_deg if sun else None}


def _survey_and_report(settings: Survey) -> None:
    craters = run_survey(settings, _model_for(settings))
    facts = craters.attrs
    low_km, high_km = facts["searched_diameters_km"]
    area = f"{facts['area_km2']:,.0f}" if facts["area_km2"] >= 1000 else f"{facts['area_km2']:.4g}"
    if settings.photograph:
        basis = "from the picture's detail"
    elif "completeness" in facts:
        basis = "by planting"
    else:
        basis = "from the DEM's detail; --completeness tests it"
    body = "" if is_placeless(facts) else f", on a body of radius {facts['radius_km']:g} km"
    either = ""
    if complete := facts["min_confidence_complete"]:
        either = f", or a confidence_complete of {complete:g} or more"
    if not (facts["vertical_scale_known"] or settings.photograph):
        note("The vertical scale is unknown, so depths are empty: --metres-per-unit sets it.")
    print(
        f"\n{settings.out / 'craters.csv'}: {len(craters):,} craters with a confidence of "
        f"{facts['settings']['min_confidence']:g} or more{either}\n"
        f"Area covered: {area} km²{body}\n"
        f"Diameters searched: {low_km:.3g} to {high_km:.4g} km\n"
        f"Smallest diameter to trust: {trust_in_words(facts)} ({basis})"
    )
    if settings.area:
        print(f"The count in each unit: {settings.out / 'counts/counts.html'}")
    print(f"To look at the craters, open {settings.out / 'report.html'}")


def main() -> None:
    run_script(_survey_and_report, Survey, positional="dem")
