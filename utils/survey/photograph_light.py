"""Sunlight on terrain: to render it, and to tell from craters where the sun stands.

A sun's azimuth is the direction towards it in the picture, in radians from the x axis towards y.
"""

import numpy as np

from ..geometry import Array

# Where a crater's wall is sampled.
WALL_AZIMUTHS_RAD = np.linspace(0, 2 * np.pi, 16, endpoint=False)
WALL_RADII = np.array([0.4, 0.6, 0.8])


def shade(heights_px: Array, azimuth_rad: float, elevation_rad: float, lunar_share: float) -> Array:
    """Return the brightness of terrain from straight above. Level ground has 1, and shadow has 0.

    `heights_px` are in widths of a pixel. `lunar_share` runs from 0, for a matt surface (Lambert's
    law), to 1, for lunar soil (Lommel and Seeliger's).
    """
    down, across = np.gradient(heights_px)
    towards_sun = across * np.cos(azimuth_rad) + down * np.sin(azimuth_rad)
    cos_emission = 1 / np.sqrt(1 + across**2 + down**2)
    level = np.sin(elevation_rad)
    cos_incidence = np.maximum(level - np.cos(elevation_rad) * towards_sun, 0) * cos_emission
    matt = cos_incidence / level
    lunar = matt * (level + 1) / (cos_incidence + cos_emission)
    reflected = lunar_share * lunar + (1 - lunar_share) * matt
    return reflected * sunlit_share(heights_px, azimuth_rad, elevation_rad)


def sunlit_share(heights_px: Array, azimuth_rad: float, elevation_rad: float) -> Array:
    """Return 0 in cast shadows and 1 outside them, with a soft edge."""
    # Turn the ground until the sun is within 45° of its top, and follow the light down the rows.
    turns = round(azimuth_rad / (np.pi / 2)) + 1
    slant_rad = azimuth_rad - (turns - 1) * np.pi / 2
    ground = np.rot90(heights_px, turns)
    fall_px = np.tan(elevation_rad) / np.cos(slant_rad)
    columns = np.arange(ground.shape[1])
    sunward_columns = columns + np.tan(slant_rad)
    shadow_top = np.empty_like(ground)
    shadow_top[0] = ground[0] - fall_px
    for row in range(1, len(ground)):
        blocking = np.maximum(shadow_top[row - 1], ground[row - 1])
        shadow_top[row] = np.interp(sunward_columns, columns, blocking) - fall_px
    return np.rot90(np.clip(1 + (ground - shadow_top) / fall_px, 0, 1), -turns)


def walls_in(brightness: Array, circles: Array) -> Array:
    """Return a picture's brightness by circle, by `WALL_AZIMUTHS_RAD` and by `WALL_RADII`."""
    x, y, radius = circles.T[:, :, None, None]
    points = x + 1j * y + radius * WALL_RADII * np.exp(1j * WALL_AZIMUTHS_RAD[:, None])
    rows = np.clip(points.imag, 0, brightness.shape[0] - 1).astype(int)
    columns = np.clip(points.real, 0, brightness.shape[1] - 1).astype(int)
    return brightness[rows, columns]


def dark_sides(walls: Array) -> Array:
    """Return for each wall a complex number whose angle is the azimuth of its darker side.

    In a crater that side is towards the sun, and on a hill it is away from it. The length is 1 if
    such shading explains all of the wall's contrast, and 0 if none of it, or if any is unknown.
    """
    around = walls.mean(axis=2)
    darkness = around.mean(axis=1, keepdims=True) - around
    pull = (darkness * np.exp(1j * WALL_AZIMUTHS_RAD)).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        sides = np.sqrt(2) * pull / darkness.std(axis=1)
    return np.where(np.isfinite(sides), sides, 0)
