"""What a photograph's craters say of it: its shadows, its sun, and the shape of its pixels."""

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from ..data.catalogue import COLUMNS, rims
from ..data.dem import Dem
from ..errors import InputError
from ..geometry import Array
from .measuring import in_batches
from .photograph_light import WALL_AZIMUTHS_RAD, WALL_RADII, dark_sides
from .sun import Sun

_LEAST_LIT_RIM = 0.25
_FLANK_RADII = (1.2, 1.4)
_JUDGED_CRATERS = 300  # the most confident ones
_LEAST_CRATERS = 5
_DOUBTING_CRATERS = 1.5  # so many with no shading join them, as a few can agree by chance
_LEAST_AGREEMENT = 0.25  # pictures under a low sun reach 0.5 to 0.9


def is_lit(photograph: Dem, craters: pd.DataFrame) -> Array:
    """Say which craters lie on the ground that is counted. A crater's own shadow is no bar."""
    lon, lat = rims(craters, photograph.radius_km, 12)
    lit = photograph.has_data(lon.ravel(), lat.ravel()).reshape(lon.shape)
    return lit.mean(axis=1) >= _LEAST_LIT_RIM


def shading_of(photograph: Dem, craters: pd.DataFrame) -> Array:
    """Return the `dark_sides` of craters, with azimuths from north."""
    rows, sides = craters[COLUMNS].to_numpy(float), np.zeros(len(craters), complex)
    for batch in in_batches(photograph, rows):
        sides[batch] = dark_sides(photograph.profiles(rows[batch], WALL_AZIMUTHS_RAD, WALL_RADII))
    return sides


def sun_of(photograph: Dem, craters: pd.DataFrame, stated_deg: float | None) -> Sun:
    """Let the clearest craters with raised rims say where the sun is.

    A worn hollow looks just like a knob under the opposite sun. But outside a rim the ground
    slopes the other way than inside it, which it does around no knob.
    """
    rows = craters[COLUMNS].to_numpy(float)
    sides, outer_shares = np.zeros(len(rows), complex), np.zeros(len(rows))
    for batch in in_batches(photograph, rows):
        rings = photograph.profiles(rows[batch], WALL_AZIMUTHS_RAD, np.r_[WALL_RADII, _FLANK_RADII])
        sides[batch] = dark_sides(rings[..., : len(WALL_RADII)])
        tilts = np.nan_to_num(np.exp(1j * WALL_AZIMUTHS_RAD) @ rings)
        wall, flank = (part.mean(axis=1) for part in np.hsplit(tilts, [len(WALL_RADII)]))
        outer_shares[batch] = (flank / (wall + 1e-30)).real
    # One clear crater must outweigh a hundred doubtful hills.
    weights = craters.confidence.to_numpy() ** 12 * np.clip(0.05 - outer_shares, 0.005, 0.4)
    return Sun(rows[:, 0], rows[:, 1], sides, weights, stated_deg)


def doubts_about(photograph: Dem, craters: pd.DataFrame, *, is_placeless: bool) -> str | None:
    """Return a warning if no sun shades these craters, or if they are oval."""
    judged = craters.nlargest(_JUDGED_CRATERS, "confidence")
    if len(judged) < _LEAST_CRATERS:
        return (
            "Warning: the count is doubtful. So few craters were found that the sun may be too "
            "high to show relief."
        )
    sides, weights = shading_of(photograph, judged), judged.confidence.to_numpy() ** 3
    stretch = stretch_of(photograph, judged, weights * sides) if len(judged) > _FEW_OVALS else 1
    ratio, shape = (stretch, "wide as high") if stretch > 1 else (1 / stretch, "high as wide")
    ovals = f"craters of {photograph.path.name} are about {ratio:.1f} times as {shape}"
    if is_placeless and ratio > _REFUSED_STRETCH:
        raise InputError(
            f"The {ovals}, so its pixels are not square: resize it until they are, or give its "
            "edges with --bounds."
        )
    if ratio > _DOUBTED_STRETCH:
        return f"Warning: the {ovals}. If its pixels are not square, areas and ages are wrong."
    # Squaring makes opposite suns alike, as a mosaic joins mornings and afternoons.
    if abs(weights @ sides**2) / (weights.sum() + _DOUBTING_CRATERS) < _LEAST_AGREEMENT:
        return (
            "Warning: the count is doubtful, as the craters are not shaded from one side. The sun "
            "may be too high to show relief, which hides most craters, or this is a mosaic of "
            "many suns, or no photograph."
        )
    return None


_FEW_OVALS = 20
_DOUBTED_STRETCH, _REFUSED_STRETCH = 1.3, 1.75  # WAC tiles, which are still of use, reach 1.6
_STRETCHES = 2 ** np.linspace(-1.6, 1.6, 129)
# The network finds the roundest craters, so pictures of a known stretch show only part of it.
_SHOWN_POWER = 0.74
_AZIMUTHS_RAD = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_RADII = np.linspace(0, 2.5, 26)
_RINGS = np.linspace(0.3, 1.3, 11)[:, None]


def stretch_of(photograph: Dem, craters: pd.DataFrame, sides: Array) -> float:
    """Return how many times as wide as high the craters are, on average.

    Around a round crater, the light rises and falls just once. So add the craters' pictures
    together, and find the ovals along which that is most nearly true.
    """
    pictures = photograph.profiles(craters[COLUMNS].to_numpy(float), _AZIMUTHS_RAD, _RADII)
    # Less its own half turn, a picture keeps its shading and loses its albedo.
    shading = np.nan_to_num(pictures - np.roll(pictures, len(_AZIMUTHS_RAD) // 2, axis=1))
    sun = np.sqrt(np.mean(sides**2))
    weights = (sides / sun).real / (shading.std(axis=(1, 2)) + 1e-30)
    mean = np.tensordot(weights, shading, 1)

    def purity(stretch: float) -> float:
        north, east = np.cos(_AZIMUTHS_RAD), stretch * np.sin(_AZIMUTHS_RAD)
        points = _RINGS * (north + 1j * east) / np.sqrt(stretch)
        places = np.angle(points) / _AZIMUTHS_RAD[1], np.abs(points) / _RADII[1]
        power = np.abs(np.fft.rfft(map_coordinates(mean, places, order=1, mode="grid-wrap"))) ** 2
        return float(power[:, 1].sum() / (power.sum() + 1e-30))

    return float(max(_STRETCHES, key=purity) ** (1 / _SHOWN_POWER))
