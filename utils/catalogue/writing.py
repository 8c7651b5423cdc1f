"""Catalogues on disk (docs/formats.md)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..geometry import wrap_longitude
from ..storage import atomic, write_record, write_table
from .table import COLUMNS

# Centimetres on the Moon, which is enough for the finest DEMs.
_DECIMALS = {"lon": 6, "lat": 6, "diameter_km": 5, "confidence": 4, "depth_m": 1}
_DECIMALS |= {"major_km": 4, "minor_km": 4, "azimuth_deg": 1, "confidence_complete": 4}
_DECIMALS |= {"rim_height_m": 1, "slope_deg": 2}


def rounded(craters: pd.DataFrame) -> pd.DataFrame:
    """Return the values that a CSV file would hold, so that both give the same figures."""
    return craters.assign(lon=wrap_longitude(craters["lon"])).round(_DECIMALS)


def no_smaller_than(craters: pd.DataFrame, min_diameter_km: float) -> pd.DataFrame:
    craters = rounded(craters)
    return craters[craters.diameter_km >= min_diameter_km]


def to_csv(craters: pd.DataFrame, path: Path, record: Mapping[str, Any]) -> None:
    """Write a plain CSV file, and beside it a JSON file with its version and `record`."""
    write_record(path.with_suffix(".json"), "catalogue", record)
    write_table(path, craters)


def to_npy(craters: pd.DataFrame, path: Path) -> None:
    """Write the paper's array: rows of longitude, latitude and radius in km."""
    with atomic(path) as scratch:
        np.save(scratch, craters[COLUMNS].to_numpy(float) * [1, 1, 0.5])
