"""Whether a raster's values are heights, and what they are worth in metres."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter

from ..errors import InputError
from ..geometry import Array, unit_vectors
from .raster_band import Band, Patch
from .raster_files import PICTURE_ENDINGS
from .raster_georeference import Georeference
from .raster_labels import Label

# What a raster's values are worth in metres.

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


# Refuse heights that no body could have. They come of a wrong unit or a wrong type of number.

_MOST_RELIEF_KM = 200  # Vesta's and Iapetus's are under half of this
_MOST_RADII = 10  # heights may be stored as radii, and those of a small body vary widely
_STEEPEST_SLOPE = 3  # 72°, between most neighbouring pixels
_SPIKE_SHARE = 0.001
_LEAST_NUMBER = 1e-20  # integers that are taken for floats are smaller
_REMEDY = (
    "check the type and byte order of its numbers, or give --metres-per-unit or --nodata VALUE"
)


def check_relief(
    patches: Sequence[Patch], metres_per_unit: float | None, radius_km: float, path: Path
) -> None:
    known = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
    if not known.any():
        return
    if np.mean(np.abs(known[known != 0]) < _LEAST_NUMBER) > 0.1:
        raise InputError(f"{path} holds numbers too small to be heights: {_REMEDY}.")
    if metres_per_unit is None:
        return
    ends_km = np.quantile(known, [_SPIKE_SHARE, 1 - _SPIKE_SHARE]) * metres_per_unit / 1000
    too_tall = np.ptp(ends_km) > min(_MOST_RELIEF_KM, 2 * radius_km)
    if too_tall or np.abs(ends_km).max() > _MOST_RADII * radius_km:
        raise InputError(
            f"{path} has heights from {ends_km.min():.4g} to {ends_km.max():.4g} km, which no body "
            f"of radius {radius_km:g} km could have: {_REMEDY}."
        )


def check_slopes(
    patches: Sequence[Patch], metres_per_unit: float, km_per_px: float, path: Path
) -> None:
    steps = np.concatenate([np.abs(np.diff(patch.values[::4])).ravel() for patch in patches])
    steps_m = steps[np.isfinite(steps)] * abs(metres_per_unit)
    if steps_m.size and np.median(steps_m) > _STEEPEST_SLOPE * 1000 * km_per_px:
        raise InputError(
            f"{path} has heights that typically change by {np.median(steps_m):,.0f} m from one "
            f"pixel to the next, which no ground does: {_REMEDY}."
        )


# Tell a photograph or a shaded relief from heights, by its texture.
#
# Shading is a slope along the light, so it has almost no waves that run across the light.
# And brightness differs little more over long distances than over short ones.

_SIDE_PX = 192
_MOST_PATCHES = 7
_FINE_RAD = 2e-4  # at finer pixels than this, no terrain is as rough as a photograph


def looks_photographed(
    band: Band, patches: Sequence[Patch], place: Georeference, *, has_unit: bool
) -> bool:
    known = np.concatenate([p.values[np.isfinite(p.values)][::7] for p in patches])
    if not known.size:
        return False
    known = known * band.scale + band.raster.offsets[band.number - 1]
    if np.mean(known < 0) > 0.02 or (has_unit and np.ptp(known) > 300):  # no brightness is so
        return False
    fullest = sorted(patches, key=lambda patch: -round(np.isfinite(patch.values).mean(), 1))
    fullest = fullest[: max(sum(np.isfinite(p.values).mean() > 0.9 for p in patches), 3)]
    squares = (_on_the_ground(p, place) for p in fullest[:: -(-len(fullest) // _MOST_PATCHES)])
    usable = [
        square for square in squares if np.isfinite(square).sum() > 2500 and np.nanstd(square)
    ]
    if not usable:
        return False
    notch, growth, step = np.median([*map(_texture, usable)], axis=0)
    if np.isfinite(usable).sum() < 12_000:  # few pixels can leave a notch by chance
        notch *= 2.5
    km_per_px = place.km_per_px()
    # Light from high above leaves no notch, so then the values themselves must be unlike heights.
    unlike = band.dtype == "uint8" and step > 1
    unlike |= step * band.scale > 500 * km_per_px or (known.max() < 1.5 and np.median(known) > 0.01)
    fine = km_per_px / place.radius_km < _FINE_RAD and not has_unit
    return bool(
        (notch < 0.25 and growth < (6 if notch < 0.12 else 4)) or (fine and unlike and growth < 2.3)
    )


def _on_the_ground(patch: Patch, place: Georeference) -> Array:
    """Resample a patch's known part to square pixels, as a map's stretch looks like a direction."""
    y, x = np.nonzero(np.isfinite(patch.values))
    middle = np.array([y.mean(), x.mean()]) if len(y) else np.zeros(2)
    row, column = (middle + patch[:2] + np.array([[0, 0], [1, 0], [0, 1]])).T
    here, *steps = unit_vectors(*place.to_ground(column, row))
    if not np.isfinite(sides := np.array(steps) - here).all():
        return np.full((1, 1), np.nan)
    turn, lengths, _ = np.linalg.svd(sides, full_matrices=False)
    matrix = turn * (lengths[0] / np.maximum(lengths, lengths[0] / 20)) @ turn.T
    offset = middle - matrix @ np.full(2, _SIDE_PX / 2)
    return affine_transform(patch.values, matrix, offset, (_SIDE_PX,) * 2, order=1, cval=np.nan)


def _texture(square: Array) -> tuple[float, float, float]:
    """Return the weakest direction's share of power, how differences grow, and their size."""

    def difference(lag: int) -> float:
        both = np.r_[(square[lag:] - square[:-lag]).flat, (square[:, lag:] - square[:, :-lag]).flat]
        return float(np.nanmean(np.abs(both)))

    known = np.isfinite(square)
    values = np.where(known, square - np.nanmean(square), 0)
    weight = gaussian_filter(known.astype(float), 12, mode="constant")
    detail = values - gaussian_filter(values, 12, mode="constant") / (weight + 1e-9)
    taper = known * np.clip(2 * weight - 1, 0, 1) ** 2
    power = np.abs(np.fft.fft2(detail * taper)) ** 2
    down, across = np.meshgrid(*[np.fft.fftfreq(len(square))] * 2, indexing="ij")
    frequency = np.hypot(down, across)
    band = (frequency > 1 / 40) & (frequency < 1 / 6)
    sector = np.rint(np.arctan2(down, across)[band] / np.pi * 16).astype(int) % 16
    level = np.log(power[band] * frequency[band] ** 2 + 1e-30)
    by_direction = np.bincount(sector, level) / np.bincount(sector)
    notch = float(np.exp(by_direction.min() - np.median(by_direction)))
    return notch, difference(32) / (difference(4) or 1), difference(1)
