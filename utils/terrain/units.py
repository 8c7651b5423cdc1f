"""What a raster's values are worth in metres."""

import numpy as np

from ..geometry import Array
from .band import Band
from .labels import Label
from .raster import PICTURE_ENDINGS

METRES_IN = {"m": 1, "meter": 1, "metre": 1, "km": 1000, "kilometer": 1000, "kilometre": 1000}


def stated_unit(band: Band, label: Label) -> str:
    return (band.raster.units[band.number - 1] or label.get("UNIT", "")).lower().removesuffix("s")


def scattered_values(band: Band) -> Array:
    """Return a few known values from all over a raster; of plain short integers, none."""
    if band.dtype.itemsize < 4 and abs(band.scale) >= 0.1:
        return np.empty(0)  # these can be neither radii nor km
    if band.footprint:  # an even grid would miss its data
        values = np.concatenate([patch.values[::16, ::16].ravel() for patch in band.patches()])
    else:
        values = band.overview(16)
    return values[np.isfinite(values)]


def read_metres_per_unit(band: Band, label: Label, values: Array, across_km: float) -> float | None:
    """Return what one stored unit is worth, or None if the file leaves that in doubt."""
    scale = float(label.number("SCALING_FACTOR") or 1) if band.scale == 1 else band.scale
    if unit := stated_unit(band, label):
        return scale * METRES_IN[unit] if unit in METRES_IN else None
    if scale == 1 and (band.dtype == "uint8" or band.raster.driver in PICTURE_ENDINGS):
        return None
    # With no unit, metres are the custom. But no ground is this flat: these may be km.
    too_flat = values.size and abs(scale) * np.ptp(values) < min(40, 0.5 * across_km)
    return None if too_flat else scale
