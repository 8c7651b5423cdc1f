"""The crops of a survey's training images, and their craters, sorted by what they should teach."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..data.catalogue import as_circles, within
from ..data.catalogue_reading import read_known, read_whole
from ..data.raster_pyramid import Level
from ..errors import InputError
from ..geometry import Array, Region, Rule, match
from ..geometry.views import Raster, View, shows, view_around
from ..paper.crops import place_crop
from ..paper.projection import view_of_box
from ..paper.stage_1_sources import Labels
from ..runs.model_settings import DemImageSettings
from ..runs.settings import locate, locate_known, regions_from_edges


@dataclass(frozen=True)
class _PartlyLabelled(View):
    """The ground outside some boxes is padding."""

    labelled: tuple[Region, ...] = ()

    def project(self, raster: Raster, level: Level | None = None) -> Array:
        return np.where(
            shows(self, self.labelled), super().project(raster, level), np.float32("nan")
        )


def random_view(
    rng: Generator, region: Region, radius_km: float, settings: DemImageSettings
) -> View:
    side_km = _random_side_km(
        rng, settings.min_crop_km, settings.max_crop_km, settings.small_crop_bias
    )
    if settings.crop == "box":
        box = place_crop(rng, region, float(np.degrees(side_km / radius_km)))
        view = view_of_box(box, settings.image_px, radius_km)
    else:
        view = _random_square(rng, region, side_km, settings.image_px, radius_km)
    if labelled := regions_from_edges(settings.labelled_regions):
        geometry = {field.name: getattr(view, field.name) for field in fields(view)}
        return _PartlyLabelled(**geometry, labelled=tuple(labelled))
    return view


def _random_side_km(rng: Generator, low_km: float, high_km: float, bias: float) -> float:
    """Draw a length with density side ** -bias in log(side): log-uniform if `bias` is 0."""
    if bias == 0:
        return float(np.exp(rng.uniform(np.log(low_km), np.log(high_km))))
    return float(rng.uniform(high_km**-bias, low_km**-bias) ** (-1 / bias))


def _random_square(
    rng: Generator, region: Region, side_km: float, size_px: int, radius_km: float
) -> View:
    """A square of ground at any angle. What it holds outside `region` is padding."""
    lon = rng.uniform(region.west, region.east)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([region.south, region.north])))))
    view = view_around(lon, float(lat), side_km / size_px, size_px, radius_km)
    return replace(view, rotation_deg=rng.uniform(0, 360), clip=region)


_ROLES = ("classic", "worn", "disputed", "false")
# Two catalogues list the same crater if they agree this well. It is looser than the strict rule,
# or the network would be taught two circles for one crater.
_SAME_CRATER = Rule(0.36, 0.5)


def read_labels(settings: DemImageSettings, radius_km: float) -> tuple[Labels, list[Path]]:
    """Return the craters of the three groups of catalogues, and their files.

    With a `kind_column`, each row of the main catalogues takes the role that `kinds` gives to its
    value there, as in "ghost=worn". A worn crater that is also a classic one is left out.
    """
    files = {
        "catalogues": locate_known(settings.catalogues, settings.data, radius_km),
        "worn_catalogues": [locate(path, settings.data) for path in settings.worn_catalogues],
        "disputed": [locate(path, settings.data) for path in settings.disputed],
    }
    columns = settings.columns
    listed = read_known(files["catalogues"], columns, radius_km)
    roles = np.full(len(listed), "classic")
    if settings.kind_column and files["catalogues"]:
        role_of_kind = _parse_kinds(settings.kinds)
        roles = np.concatenate(
            [
                _roles_in(path, columns, settings.kind_column, role_of_kind)
                for path in files["catalogues"]
            ]
        )
    classic = listed[roles == "classic"]
    worn = read_known(files["worn_catalogues"], columns, radius_km)
    _, also_classic = match(
        as_circles(classic, radius_km), as_circles(worn, radius_km), _SAME_CRATER
    )
    others = read_known(files["disputed"], columns, radius_km)
    labels = Labels(
        known=classic,
        worn=pd.concat([listed[roles == "worn"], worn.drop(worn.index[also_classic])]),
        disputed=pd.concat([listed[roles == "disputed"], others]),
    )
    if regions := regions_from_edges(settings.labelled_regions):
        labels = Labels(*(within(table, regions) for table in labels))
    return labels, [path for paths in files.values() for path in paths]


def _parse_kinds(kinds: Sequence[str]) -> dict[str, str]:
    role_of_kind = {}
    for pair in kinds:
        kind, _, role = pair.rpartition("=")
        if role not in _ROLES:
            raise InputError(
                f"Setting kinds cannot hold {pair}: write KIND=ROLE, as in ghost=worn, where the "
                f"role is one of {', '.join(_ROLES)}."
            )
        role_of_kind[kind.strip().lower()] = role
    return role_of_kind


def _roles_in(
    path: Path, columns: Sequence[str], kind_column: str, role_of_kind: dict[str, str]
) -> list[str]:
    table = read_whole(path, columns)
    if kind_column not in table:
        raise InputError(
            f"{path} has no column called {kind_column}: give kind_column as one of "
            f"{', '.join(map(str, table.columns))}, in a CSV file or a workbook."
        )
    kinds = [str(value).strip().lower() for value in table[kind_column].fillna("")]
    unknown = sorted(set(kinds) - set(role_of_kind))
    if unknown:
        raise InputError(
            f'{path} has craters of the kind "{unknown[0]}", which has no role: add it to the '
            f"setting kinds, as in {unknown[0]}=disputed."
        )
    return [role_of_kind[kind] for kind in kinds]
