"""What makes a comparison fair: one body, one piece of ground and one least size for all."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..data.catalogue import within
from ..data.catalogue_reading import (
    read_catalogue,
    read_catalogues,
    record_of,
    stated_outline,
    stated_radius_km,
)
from ..data.gis_units import inside
from ..errors import InputError
from ..geometry import BODY_RADII_KM, Region, body_name, is_moon
from ..runs.settings import LUNAR_CATALOGUES, body_radius_km, locate
from ..runs.tool_settings import Comparison
from .score_runs import Run, catalogue_files, short_names

_EVERYWHERE = (-180, 180, -90, 90)


@dataclass(frozen=True)
class Contest:
    """The runs and the known craters, cut to the ground that all of them cover."""

    runs: list[Run]
    references: list[Path]
    truth: pd.DataFrame  # of every size
    radius_km: float
    min_diameter_km: float
    statement: list[str]  # sentences that say what is scored

    @property
    def counted(self) -> pd.DataFrame:
        return self.truth[self.truth.diameter_km >= self.min_diameter_km]


def read_contest(settings: Comparison) -> Contest:
    given = [locate(path, settings.data) for path in settings.catalogues]
    paths = catalogue_files(given, settings.split)
    references = [locate(name, settings.data) for name in settings.reference]
    radius_km = _radius_km(paths, references, settings)
    runs = [
        Run(name, path, record_of(path), _read_craters(path, radius_km, settings))
        for name, path in zip(short_names(given), paths, strict=True)
    ]
    truth = read_catalogues(
        references, settings.reference_columns, radius_km, "--reference-columns"
    )
    if radius_km is None:
        raise InputError(
            f"{paths[0]} does not say which body it is of: give --body or --radius-km."
        )
    if settings.reference == LUNAR_CATALOGUES and not is_moon(radius_km):
        raise InputError(
            f"{paths[0]} is not of the Moon: give that body's craters with --reference."
        )

    sources = [*([path] for path in paths), references]
    regions = _shared_regions(sources, settings)
    outlines = {files[0]: shape for files in sources if (shape := stated_outline(files))}

    def on_the_ground(craters: pd.DataFrame) -> pd.DataFrame:
        craters = within(craters, regions)
        for outline in outlines.values():
            craters = inside(craters, outline)
        return craters.reset_index(drop=True)

    runs = [run._replace(craters=on_the_ground(run.craters)) for run in runs]
    truth = on_the_ground(truth)
    least_km = settings.min_diameter_km or max(truth.diameter_km.min(), *map(_least_km, runs))
    counted = (truth.diameter_km >= least_km).sum()
    if not counted:
        raise InputError(
            f"The reference has no crater to score in {regions[0]}: check --reference, "
            "--region and --min-diameter."
        )
    statement = [
        f"The ground is {' and '.join(map(str, regions))}, on {body_name(radius_km)}.",
        *(f"Only inside the outline of {path.name}." for path in outlines),
        f"The reference is {' and '.join(path.name for path in references)}, with {counted:,} "
        f"craters of {least_km:.3g} km and more there.",
    ]
    if settings.min_confidence is not None:
        statement.append(f"Craters of a confidence under {settings.min_confidence:g} are left out.")
    for run in runs:
        statement += _cautions(run, least_km, is_ground_given=bool(settings.region))
    return Contest(runs, references, truth, radius_km, least_km, statement)


def _radius_km(
    paths: Sequence[Path], references: Sequence[Path], settings: Comparison
) -> float | None:
    """The body is the first that is stated: by the user, by a file, or by the default reference."""
    lunar_km = BODY_RADII_KM["moon"] if settings.reference == LUNAR_CATALOGUES else None
    radii_km = [body_radius_km(settings), *map(stated_radius_km, [*paths, *references]), lunar_km]
    return next((km for km in radii_km if km), None)


def _read_craters(path: Path, radius_km: float | None, settings: Comparison) -> pd.DataFrame:
    craters = read_catalogue(path, settings.columns, radius_km)
    if settings.min_confidence is None:
        return craters
    if not has_confidences(craters):
        raise InputError(f"{path} lacks some confidences: leave out --min-confidence.")
    return craters[craters.confidence >= settings.min_confidence]


def has_confidences(craters: pd.DataFrame) -> bool:
    return "confidence" in craters and bool(craters.confidence.notna().all())


def _shared_regions(sources: Sequence[Sequence[Path]], settings: Comparison) -> list[Region]:
    """Each source is one catalogue, or several that are joined."""
    shared = [Region.parse(settings.region or _EVERYWHERE)]
    for files in sources:
        boxes = [box for path in files for box in record_of(path).get("regions", [_EVERYWHERE])]
        covered = [Region.parse(box) for box in boxes]
        parts = [part for region in shared for own in covered for part in region.overlaps(own)]
        if not parts:
            raise InputError(
                f"{files[0]} covers {covered[0]}, which shares no ground with {shared[0]}: give "
                "catalogues of the same ground, or another --split or --region."
            )
        shared = list(dict.fromkeys(parts))
    return shared


def _least_km(run: Run) -> float:
    """Return the diameter from which a run claims to find craters."""
    cut_km = run.record.get("settings", {}).get("min_diameter_km") or 0
    return max(cut_km, run.record.get("trusted_diameter_km", 0))


def _cautions(run: Run, least_km: float, *, is_ground_given: bool) -> list[str]:
    cautions = []
    if not (run.record or is_ground_given or stated_outline([run.path])):
        cautions.append(f"{run.name} does not state its ground, so it is taken to cover all this.")
    if run.craters.empty:
        cautions.append(f"{run.name} has no crater there, so its precision counts as 0.")
    if run.record.get("gaps"):
        cautions.append(f"The DEM of {run.name} has gaps, where known craters count as missed.")
    if _least_km(run) > least_km:
        cautions.append(f"{run.name} claims to find craters only from {_least_km(run):.3g} km.")
    return cautions
