"""`report.html` and `craters.png`, which show what a count takes. The page's parts are in page/."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..counting.ages import body_of
from ..counting.confidence import Threshold, choose_threshold, default_threshold
from ..counting.coverage import outlines_of_parts, wide_gaps
from ..counting.edits_file import edits_header
from ..counting.ranges import EQUILIBRIUM
from ..data.catalogue import COLUMNS, ELLIPSE_COLUMNS, HEIGHT_COLUMNS
from ..data.catalogue_placeless import is_placeless
from ..data.dem import Dem
from ..errors import InputError
from ..geometry import Region
from ..geometry.outline import outline_of_regions, polygons_of, region_around
from ..pages.backdrop import backdrop_of
from ..pages.charts import Chart, chart_of, grid_of, rings_on
from ..pages.figures import BLUE, ORANGE
from ..pages.html import columns_of, made_at, write_page
from ..pages.maps import Layer, region_map
from ..runs.tool_settings import Counting

_TEMPLATE = Path(__file__).parent / "page/report.html"
_MAX_CRATERS = 300_000  # beyond this a browser labours, so only the largest are shown
_SHOWN = [*COLUMNS, *ELLIPSE_COLUMNS, *HEIGHT_COLUMNS, "confidence", "confidence_complete"]
_CONVENTIONS = {"confidence": "classic", "confidence_complete": "complete"}


def write_picture(
    dem: Dem, region: Region, craters: pd.DataFrame, record: Mapping[str, Any], path: Path
) -> None:
    threshold = default_threshold(craters, record)
    judged = _judged(craters, record, threshold)
    from_km = np.maximum(judged.trusted_diameter_km, threshold.founded_from_km)
    is_small = judged.diameter_km < from_km
    counted, doubtful = judged[~is_small & judged.is_sure], judged[~is_small & ~judged.is_sure]
    layers = [
        Layer(f"counted ({len(counted):,})", counted, ORANGE, "solid", 1.1),
        Layer(f"doubtful ({len(doubtful):,})", doubtful, BLUE, "dashed", 0.7),
        Layer(f"too small to count ({is_small.sum():,})", judged[is_small], "white", "solid", 0.4),
    ]
    outline = shapely.from_wkt(record["outline"])
    region_map(dem, region, layers, path, is_placed=not is_placeless(record), outline=outline)


def write_report(dem: Dem, craters: pd.DataFrame, record: Mapping[str, Any], path: Path) -> None:
    boxes = outline_of_regions(Region(*edges) for edges in record["regions"])
    ground = shapely.from_wkt(record["outline"]) or boxes
    chart: Chart
    if placeless := is_placeless(record):
        chart = grid_of(ground, record["settings"]["metres_per_px"] / 1000, dem.radius_km)
    else:
        chart = chart_of(ground, dem.km_per_px, dem.radius_km)
    backdrop = replace(backdrop_of(dem, chart, ground), is_placeless=placeless)

    threshold = default_threshold(craters, record)
    shown = _judged(craters, record, threshold).nlargest(_MAX_CRATERS, "diameter_km")
    body = body_of(dem.radius_km)
    with_data = polygons_of(ground - wide_gaps(record["gaps"]))
    data = {
        **{name: value for name, value in record.items() if name not in ("gaps", "outline")},
        "region": "The picture" if placeless else str(region_around(ground)),
        "rings": rings_on(chart, with_data),
        "parts": _parts(record, with_data, chart),
        "total": len(craters),
        "craters": columns_of(shown),
        "rule": f"{threshold}, {threshold.reason}",
        "cuts": {"ages": {"founded_from_km": threshold.founded_from_km}, **_cuts(craters, record)},
        "scores": {
            "is_calibrated": bool(record.get("calibration")),
            "has_two": "confidence_complete" in craters,
        },
        "equilibrium": EQUILIBRIUM,
        "chronology": body and body.chronology,
        "edits": edits_header(record, dem.radius_km) | {"applied": []},
        "made_at": made_at(path),
    }
    write_page(_TEMPLATE, path, data=data, backdrop=backdrop.as_json())


def _cuts(craters: pd.DataFrame, record: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """Ask a count what it would do with a user's own cut, for each score that it would take."""
    cuts = {}
    for score, convention in _CONVENTIONS.items():
        options: dict[str, Any] = dict(catalogue=[Path()], out=Path(), convention=convention)
        with suppress(InputError):
            usual, lowest = (
                choose_threshold(craters, record, record["radius_km"], settings)
                for settings in (Counting(**options), Counting(**options, min_confidence=0))
            )
            cuts[score] = {
                "usual": usual.confidence,
                "floor": lowest.confidence,
                "founded_from_km": lowest.founded_from_km,
            }
    return cuts


def _parts(
    record: Mapping[str, Any], ground: shapely.Geometry, chart: Chart
) -> list[dict[str, Any]]:
    """Return each part of a mosaic, with the size that is trusted there. Other DEMs have none."""
    parts = record.get("parts", [])
    if len(parts) < 2:
        return []
    return [
        {
            "rings": rings_on(chart, outline),
            "label": chart.outline(outline).point_on_surface().coords[0],
            "trusted_diameter_km": part["trusted_diameter_km"],
        }
        for part, outline in zip(parts, outlines_of_parts(parts, ground), strict=True)
        if not outline.is_empty
    ]


def _judged(craters: pd.DataFrame, record: Mapping[str, Any], threshold: Threshold) -> pd.DataFrame:
    """Say whether each crater reaches the usual cut, and which size is trusted where it lies."""
    trusted_km = craters.get("trusted_diameter_km", record["trusted_diameter_km"])
    return craters.filter(_SHOWN).assign(
        is_sure=(threshold.scores(craters) >= threshold.confidence),
        trusted_diameter_km=np.round(trusted_km, 5),
    )
