"""One offline page on which to judge a sample of craters. Its markup and script are in page/."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..catalogue import COLUMNS
from ..errors import InputError
from ..geometry import place_in_words
from ..reports import Backdrop, Tile, grey_jpeg, shaded_relief, write_page
from ..storage import FORMAT_VERSIONS
from ..terrain import Dem
from ..views import Stereographic

_SIDE_PX = 192
_SIDE_RADII = 6


def write_review(dem: Dem, new: pd.DataFrame, path: Path, count: int, seed: int) -> int:
    """Show a random `count` of `new`, whatever the order of its rows. Return how many it shows."""
    if new.empty:
        raise InputError("There is no new crater to review: check the catalogue, region and sizes.")
    rows = np.unique(new[COLUMNS].to_numpy(float), axis=0)
    rows = rows[np.random.default_rng(seed).permutation(len(rows))[:count]]
    data = {
        "version": FORMAT_VERSIONS["review"],
        "sample": "s" + sha256(rows.tobytes()).hexdigest()[:10],  # a spreadsheet leaves text alone
        "dem": dem.path.name,
        "side_radii": _SIDE_RADII,
        "in_metres": dem.in_metres,
        "craters": [_candidate(dem, *row) for row in tqdm(rows.tolist(), "review page", delay=3)],
    }
    write_page(Path(__file__).parent / "page/review.html", path, data=data)
    return len(rows)


def _candidate(dem: Dem, lon: float, lat: float, diameter_km: float) -> dict[str, Any]:
    """The detector's confidence is left out, so that it cannot sway the reviewer."""
    km_per_px, middle = _SIDE_RADII * diameter_km / 2 / _SIDE_PX, _SIDE_PX // 2
    chart = Stereographic(lon, lat, middle, middle, km_per_px, _SIDE_PX, _SIDE_PX, dem.radius_km)
    heights = chart.project(dem)
    if np.isnan(heights).all():
        raise InputError(
            f"{dem.path} has no terrain at {place_in_words(lon, lat, 4)}: give the --dem in which "
            "the craters were found, or a --region inside this one."
        )
    heights = heights.astype(float) - np.nanmin(heights)
    top = np.nanmax(heights) or 1
    across = heights[middle - 1 : middle + 1], heights[::-1, middle - 1 : middle + 1].T
    profiles = [lines.mean(axis=0).reshape(-1, 2).mean(axis=1) for lines in across]
    return {
        "lon": lon,
        "lat": lat,
        "diameter_km": diameter_km,
        "relief": Backdrop(chart, [Tile(1, 0, 0, grey_jpeg(shaded_relief(heights)))]).as_json(),
        "heights": Backdrop(chart, [Tile(1, 0, 0, grey_jpeg(heights / top))]).as_json(),
        "profiles": [[None if np.isnan(h) else float(f"{h:.4g}") for h in p] for p in profiles],
    }
