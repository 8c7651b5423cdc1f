"""The catalogues of a count, with what they say of the ground and the sizes that they cover."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..data.catalogue import COLUMNS
from ..data.catalogue_placeless import is_placeless, on_body, read_in_degrees
from ..data.catalogue_reading import read_catalogue, record_of, stated_outline
from ..data.craterstats_reading import stated_complete_km
from ..errors import InputError
from ..geometry import BODY_RADII_KM, Array, Region, check_body, unit_vectors
from ..geometry.outline import outline_of_regions
from ..runs.tool_settings import Counting
from .confidence import Threshold, choose_threshold, count_error
from .coverage import Gaps, outlines_of_parts, wide_gaps
from .limits import ANY_SIZE, Coverage, Limit, Sizes, likely_complete
from .published import published_as
from .voids import Voids


@dataclass(frozen=True)
class Source:
    # Beside position and size: `confidence`, which is NaN where a person drew the crater;
    # `marked`; `catalogue`, its place in `limits`; `row`, its place before any edits; and
    # `fraction` and `cluster`, which each unit fills in.
    craters: np.recarray
    radius_km: float
    limits: Sequence[Limit]
    record: Mapping[str, Any]  # empty unless the catalogue is a survey of ours
    threshold: Threshold
    likely_sizes: Sizes  # an estimate of the complete sizes, where no file states them
    remarks: Sequence[str]

    @property
    def gaps(self) -> Gaps:
        return self.record.get("gaps", [])

    @property
    def is_photograph(self) -> bool:
        return bool(self.record.get("settings", {}).get("photograph"))

    @property
    def is_stated(self) -> bool:
        return all(limit.is_stated for limit in self.limits)

    @property
    def number_error(self) -> float:
        """The detector's error, as a standard deviation of a number's logarithm."""
        from_km = self.coverage.sizes.low_km
        return count_error(self.record, self.radius_km, from_km) if self.record else 0

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.limits)

    @cached_property
    def voids(self) -> Voids | None:
        """Only a catalogue that does not state its ground has to be judged by its craters."""
        unknown = [limit.ground is None and not limit.is_published for limit in self.limits]
        return Voids(self.craters) if any(unknown) else None

    @cached_property
    def _index(self) -> tuple[KDTree, Array, float]:
        """The largest craters reach far, so every search returns them."""
        radii_km = self.craters.diameter_km / 2
        usual_km = float(np.quantile(radii_km, 0.995)) if len(radii_km) else 0
        tree = KDTree(unit_vectors(self.craters.lon, self.craters.lat))
        return tree, np.flatnonzero(radii_km > usual_km), usual_km

    def near(self, lon: float, lat: float, reach_km: float) -> np.recarray:
        """Return a copy of every crater that may come within `reach_km` of a point."""
        tree, largest, usual_km = self._index
        reach = (reach_km + usual_km) / self.radius_km  # an arc, so longer than its chord
        nearby = np.array(tree.query_ball_point(unit_vectors(lon, lat), reach), int)
        return self.craters[np.union1d(nearby, largest)].view(np.recarray)


def read_source(paths: Sequence[Path], radius_km: float, settings: Counting) -> Source:
    records = [record_of(path) for path in paths]
    if len(paths) > 1 and any(records):
        raise InputError("Only human catalogues can be joined: count each survey on its own.")
    if is_placeless(records[0]):
        records = [on_body(records[0], radius_km)]
        tables = [read_in_degrees(paths[0], records[0])]
    else:
        tables = [read_catalogue(path, settings.columns, radius_km) for path in paths]
    joined = pd.concat(
        [table.assign(catalogue=number) for number, table in enumerate(tables)], ignore_index=True
    )
    threshold = choose_threshold(joined, records[0], radius_km, settings)
    craters = _as_records(joined, threshold.scores(joined))
    limits, remarks = [], []
    for path, table, record in zip(paths, tables, records, strict=True):
        if record:
            limit, more = _limit_of_survey(path, table, record)
            limits += _for_each_part(limit, record)
        else:
            limit, more = _limit_of_catalogue(path, table, radius_km)
            limits.append(limit)
        remarks += more
    remarks += _remarks_on_evidence(limits, threshold.founded_from_km, settings)
    founded = Sizes(threshold.founded_from_km, np.inf)
    limits = [replace(limit, sizes=limit.sizes.within(founded)) for limit in limits]
    limits = [_as_user_states(limit, settings) for limit in limits]
    likely_sizes = ANY_SIZE
    if not all(limit.is_stated for limit in limits):
        likely_sizes = likely_complete(craters.diameter_km)
        remarks.append(
            "The catalogue does not say at which sizes it is complete. Its own numbers suggest "
            f"{likely_sizes}, so ages use those sizes. Check the plots, and state the limit with "
            "--complete-from."
        )
    return Source(craters, radius_km, limits, records[0], threshold, likely_sizes, remarks)


def _remarks_on_evidence(limits: Sequence[Limit], from_km: float, settings: Counting) -> list[str]:
    if (settings.complete_from_km or min(limit.sizes.low_km for limit in limits)) >= from_km:
        return []
    lack = f"counts have not been compared with an expert's under {from_km:g} km"
    if settings.complete_from_km:
        return [f"Warning: such {lack}. Ages from those sizes rest on your --complete-from."]
    return [
        f"Such {lack}, so smaller craters give no density or age. If you have checked them "
        "yourself, give --complete-from."
    ]


def _as_records(table: pd.DataFrame, scores: Array) -> np.recarray:
    """A map may have thousands of units, and slicing a DataFrame for each would take long."""
    columns = {
        **{name: table[name].to_numpy(float) for name in COLUMNS},
        "confidence": scores,
        "marked": table.reindex(columns=["marked"]).marked.to_numpy(float) == 1,
        "catalogue": table["catalogue"].to_numpy(int),
        "row": np.arange(len(table)),
        "fraction": np.ones(len(table)),
        "cluster": np.zeros(len(table), int),
    }
    return pd.DataFrame(columns).to_records(index=False)


def _sizes_at_hand(table: pd.DataFrame) -> Sizes:
    """A catalogue that starts at 5 km may have nothing under 5.2, and still yields an N(5)."""
    return Sizes(0.95 * float(table.diameter_km.min()) if len(table) else 0, np.inf)


def _limit_of_catalogue(
    path: Path, table: pd.DataFrame, radius_km: float
) -> tuple[Limit, list[str]]:
    """Return what a catalogue without a survey's record covers, and remarks on it."""
    if published := published_as(table):
        check_body(path, BODY_RADII_KM[published.body], radius_km, "give files of one body")
        return published.limit, [published.caveat] if published.caveat else []
    remarks = []
    if {"confidence", "depth_m"} <= set(table):
        remarks.append(
            f"{path} has lost its survey's record, so every crater counts and all ground is "
            f"taken as surveyed. To mend that, copy craters.json to {path.stem}.json beside it."
        )
    # A pair of shapefiles that we wrote has its .scc file beside it.
    text_file = path.with_name(path.name.replace("_CRATER.shp", ".scc"))
    ours = text_file.suffix.lower() in (".scc", ".diam") and text_file.is_file()
    stated = stated_complete_km(text_file) if ours else None
    sizes = Sizes(*stated) if stated else _sizes_at_hand(table)
    return Limit(sizes, stated is not None, outline=stated_outline([path])), remarks


def _limit_of_survey(
    path: Path, table: pd.DataFrame, record: Mapping[str, Any]
) -> tuple[Limit, list[str]]:
    regions, remarks = [Region(*edges) for edges in record["regions"]], []
    if "gaps" not in record and "area_km2" not in record:
        remarks.append(f"{path} does not say where its DEM had gaps: keep the units clear of any.")
    elif "gaps" not in record:
        whole_km2 = sum(region.area_km2(record["radius_km"]) for region in regions)
        if record["area_km2"] < 0.998 * whole_km2:
            raise InputError(
                f"{path} does not say where its DEM's gaps are: run find_craters.py again, which "
                "now records them."
            )
    trusted_km = record.get("trusted_diameter_km")
    if trusted_km and "true_km_per_px" not in record:
        remarks.append(
            f"{path.name} is trusted from {trusted_km:.3g} km by its DEM's pixel alone, which is "
            "too low if the DEM is oversampled. Survey it again, or give --complete-from."
        )
    largest_km = record.get("settings", {}).get("max_diameter_km") or np.inf
    sizes = Sizes(trusted_km or _sizes_at_hand(table).low_km, largest_km)
    surveyed = outline_of_regions(regions) - wide_gaps(record.get("gaps", []))
    if any(part["true_km_per_px"] is None for part in record.get("parts", [])):
        remarks.append(
            f"On some ground of {path.name} the DEM's detail could not be measured, so no size is "
            "trusted there. If you have checked the craters yourself, give --complete-from."
        )
    outline = shapely.from_wkt(record.get("outline"))
    listed_km = record.get("searched_diameters_km", [0])[0]
    return Limit(sizes, bool(trusted_km), surveyed, outline, listed_from_km=listed_km), remarks


def _for_each_part(whole: Limit, record: Mapping[str, Any]) -> list[Limit]:
    """Return what is complete everywhere, and then what is complete in each part of a mosaic."""
    parts = record.get("parts", [])
    if len(parts) < 2:
        return [whole]

    def limit_of(some: Sequence[Mapping[str, Any]], outline: shapely.Geometry | None) -> Limit:
        low_km = max(part["trusted_diameter_km"] for part in some)
        listed_km = max(part["listed_from_km"] for part in some)
        sizes = whole.sizes._replace(low_km=low_km)
        return replace(whole, sizes=sizes, outline=outline, listed_from_km=listed_km)

    outlines = outlines_of_parts(parts, whole.ground)
    each = [limit_of([part], outline) for part, outline in zip(parts, outlines, strict=True)]
    return [limit_of(parts, whole.outline), *each]


def _as_user_states(limit: Limit, settings: Counting) -> Limit:
    """No statement can widen a published catalogue, or go below the sizes that a survey sought."""
    low_km, high_km = limit.sizes
    if settings.complete_from_km:
        floor_km = low_km if limit.is_published else limit.listed_from_km
        low_km = max(settings.complete_from_km, floor_km)
    high_km = min(high_km, settings.complete_to_km or np.inf)
    sought = limit.sought
    if settings.complete_region:
        region = outline_of_regions([Region.parse(settings.complete_region)])
        sought = region if sought is None else sought & region
    shapely.prepare(sought)
    is_stated = limit.is_stated or bool(settings.complete_from_km)
    sizes = Sizes(min(low_km, high_km), high_km)
    return replace(limit, sizes=sizes, is_stated=is_stated, sought=sought)
