"""Made-up photographs. Their labels are exact, and hills in them are known not to be craters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from ..data.dem import Dem
from ..data.dem_synthetic import plant, plant_worn
from ..geometry import Array, Region
from ..geometry.views import view_around
from ..runs.files import fingerprint
from .dem_decoys import add_landforms, log_uniform, mean_step, random_relief
from .photograph_light import shade
from .photograph_picture import Picture

_LEAST_RADIUS_PX = 2.5


@dataclass(frozen=True)
class Lighting:
    azimuth_rad: float
    elevation_rad: float
    lunar_share: float
    skylight: float  # the brightness of a shadow, as dust or stored heat gives it
    bare_slopes: float  # how much brighter steep ground is, where it has shed its dust

    def of(self, heights_px: Array) -> Array:
        direct = shade(heights_px, self.azimuth_rad, self.elevation_rad, self.lunar_share)
        steepness = np.minimum(np.hypot(*np.gradient(heights_px)), 0.6)
        return (direct + self.skylight) * (1 + self.bare_slopes * steepness) / (1 + self.skylight)


def random_lighting(rng: Generator, azimuth_rad: float) -> Lighting:
    return Lighting(
        azimuth_rad=azimuth_rad,
        elevation_rad=np.radians(log_uniform(rng, 7, 65)),
        lunar_share=rng.random(),
        skylight=log_uniform(rng, 0.02, 2),
        bare_slopes=rng.uniform(-0.3, 1.2) * (rng.random() < 0.4),
    )


def made_up_picture(rng: Generator, size_px: int, sun_rad: float) -> Picture:
    """Render craters among knobs, mesas, dunes, cliffs and fractures, or in rough highlands."""
    ground = rolling_ground(rng, size_px)
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        ground = ground + look_alikes(rng, size_px)
    cratered, circles = add_craters(rng, ground, most=30)
    lighting, albedo = random_lighting(rng, sun_rad), _albedo(rng, size_px)
    without, brightness = albedo * lighting.of(ground), albedo * lighting.of(cratered)
    noise = rng.standard_normal(ground.shape) * log_uniform(rng, 0.003, 0.04)
    sure = _stands_out(circles, brightness - without, without + noise / 2)
    return Picture(brightness + noise, circles, sure, _LEAST_RADIUS_PX)


def with_made_up_relief(rng: Generator, picture: Picture, sun_rad: float) -> Picture:
    """Add look-alikes and a few craters to a real picture, under its own sun."""
    size_px, real = len(picture.brightness), picture.brightness
    ground = look_alikes(rng, size_px)
    cratered, circles = add_craters(rng, ground, most=4)
    lighting = random_lighting(rng, sun_rad + rng.normal(0, 0.15))
    decoys, both = lighting.of(ground) - 1, lighting.of(cratered) - 1
    gain = log_uniform(rng, 3, 14) * mean_step(real) / max(np.quantile(np.abs(both), 0.99), 0.05)
    still_seen = _stands_out(picture.circles, real, 2 * gain * both)
    planted_seen = _stands_out(circles, gain * (both - decoys), real + gain * decoys)
    return Picture(
        real + gain * both,
        np.vstack([picture.circles, circles]),
        np.concatenate([picture.sure & still_seen, planted_seen]),
        picture.least_radius_px,
    )


@dataclass(frozen=True)
class LabelledDem:
    """A DEM in metres, with a catalogue that lists every crater of `regions` from some size."""

    dem: Dem
    craters: pd.DataFrame
    regions: list[Region]
    complete_above_km: float

    @property
    def fingerprint(self) -> str:
        return fingerprint(note=self.dem.fingerprint + self.craters.to_csv())

    @property
    def settings(self) -> dict[str, Any]:
        """What a model's record says of it."""
        return {"dem": self.dem.path.name, "regions": [region.edges for region in self.regions]}

    def picture(self, rng: Generator, size_px: int, sun_rad: float) -> Picture:
        """Render a random part of it."""
        region = self.regions[rng.integers(len(self.regions))]
        lon = rng.uniform(region.west, region.east)
        lat = region.south + region.height_deg * rng.uniform(0.15, 0.85)
        km_per_px = self.dem.km_per_px * log_uniform(rng, 1.3, 7)
        view = view_around(lon, lat, km_per_px, size_px, self.dem.radius_km)
        view = replace(view, rotation_deg=rng.uniform(0, 360), clip=region)
        heights = view.project(self.dem)
        known = np.isfinite(heights)
        # A DEM smooths slopes away, and a photograph shows them as they are.
        heights_px = np.nan_to_num(heights - np.nanmin(heights)) / (1000 * km_per_px)
        heights_px *= log_uniform(rng, 1, 3)
        brightness = _albedo(rng, size_px) * random_lighting(rng, sun_rad).of(heights_px)
        noise = rng.standard_normal(heights.shape) * log_uniform(rng, 0.003, 0.04)

        reach_deg = np.degrees(0.75 * size_px * km_per_px / self.dem.radius_km)
        near = self.craters[np.abs(self.craters.lat - lat) < reach_deg]
        circles = view.craters_to_circles(*near[["lon", "lat", "diameter_km"]].to_numpy().T)
        circles = circles[(np.abs(circles[:, :2] - size_px / 2) < 0.6 * size_px).all(axis=1)]
        circles = circles[circles[:, 2] > 1]
        least_radius_px = max(self.complete_above_km / 2 / km_per_px, _LEAST_RADIUS_PX)
        sure = _stands_out(circles, brightness, 3 * noise) & (circles[:, 2] >= least_radius_px)
        return Picture(np.where(known, brightness + noise, np.nan), circles, sure, least_radius_px)


def _albedo(rng: Generator, size_px: int) -> Array:
    """Return mottled ground, sometimes with sharp patches of dark sand or bright dust."""
    field = smooth_noise(rng, size_px, log_uniform(rng, 0.4, 3), rng.uniform(0.7, 1.8))
    albedo = field * log_uniform(rng, 0.005, 0.1)
    if rng.random() < 0.3:
        patches = smooth_noise(rng, size_px, log_uniform(rng, 1.5, 6)) > rng.uniform(0.5, 2)
        albedo += gaussian_filter(1.0 * patches, rng.uniform(0.5, 2)) * rng.uniform(-0.4, 0.25)
    return np.exp(albedo)


def _stands_out(circles: Array, signal: Array, clutter: Array) -> Array:
    """Say in which circles `signal` varies about as much as `clutter` does, or more."""
    stands_out = np.zeros(len(circles), bool)
    for index, (x, y, radius_px) in enumerate(circles):
        rows = slice(max(round(y - radius_px), 0), max(round(y + radius_px), 0))
        columns = slice(max(round(x - radius_px), 0), max(round(x + radius_px), 0))
        if signal[rows, columns].size:
            stands_out[index] = signal[rows, columns].std() > 0.9 * clutter[rows, columns].std()
    return stands_out


# Made-up ground for photographs. Heights are in widths of a pixel, so slopes are true.


def smooth_noise(rng: Generator, size_px: int, smooth_px: float, power: float = 1) -> Array:
    """Return a random field with a mean of 0 and a standard deviation of 1."""
    field = random_relief(rng, size_px, min(smooth_px, size_px / 16), power)
    return (field - field.mean()) / field.std()


def rolling_ground(rng: Generator, size_px: int) -> Array:
    """Return a smooth plain, rough highlands, or something between."""
    relief = random_relief(rng, size_px, log_uniform(rng, 0.4, 2), rng.uniform(1.3, 2.4))
    relief = relief * log_uniform(rng, 0.008, 0.2)
    return add_landforms(rng, relief) if rng.random() < 0.4 else relief


def look_alikes(rng: Generator, size_px: int) -> Array:
    """Return one kind of relief that shading can make look like craters."""
    kinds = [_knobs, _knobs, _knobs, _mesas, _mesas, _dunes, _ridges, _fractures]
    return kinds[rng.integers(len(kinds))](rng, size_px)


def _knobs(rng: Generator, size_px: int) -> Array:
    """A field of domes, cones and buttes, which may touch."""
    y, x = np.mgrid[:size_px, :size_px]
    warp = smooth_noise(rng, size_px, 2) + 1j * smooth_noise(rng, size_px, 2)
    place = x + 1j * y + log_uniform(rng, 0.1, 1.5) * warp
    usual_px, slope = log_uniform(rng, 3, 13), log_uniform(rng, 0.1, 0.6)
    bluntness, are_cones = log_uniform(rng, 1.3, 4.5), rng.random() < 0.3
    heights = np.zeros((size_px, size_px))
    for _ in range(int(log_uniform(rng, 2, 5 + 0.15 * (size_px / usual_px) ** 2))):
        radius_px = usual_px * log_uniform(rng, 0.55, 1.6)
        column, row = rng.integers(size_px, size=2)
        reach_px = int(3 * radius_px)
        near = np.s_[
            max(row - reach_px, 0) : row + reach_px, max(column - reach_px, 0) : column + reach_px
        ]
        offset = (place[near] - complex(column, row)) * np.exp(2j * np.pi * rng.random())
        radii = np.hypot(offset.real, offset.imag * log_uniform(rng, 1, 1.5)) / radius_px
        form = np.maximum(1 - radii, 0) if are_cones else np.exp(-((1.2 * radii) ** bluntness))
        knob = slope * radius_px * rng.uniform(0.5, 1) * form
        heights[near] = np.hypot(heights[near], knob)
    return heights


def _mesas(rng: Generator, size_px: int) -> Array:
    """Layers that have worn back into cliffs with bays and outliers."""
    field = smooth_noise(rng, size_px, log_uniform(rng, 1, 6), rng.uniform(1, 2.2))
    heights = np.zeros_like(field)
    for level in rng.uniform(-0.3, 1.6, rng.integers(1, 4)):
        width_px = log_uniform(rng, 0.7, 4)
        heights += gaussian_filter(1.0 * (field > level), width_px) * width_px
    return heights * log_uniform(rng, 0.3, 1.8)


def _dunes(rng: Generator, size_px: int) -> Array:
    """Sinuous crests with one steep face, in patches."""
    y, x = np.mgrid[:size_px, :size_px]
    length_px, wind_rad = log_uniform(rng, 4, 30), rng.uniform(0, 2 * np.pi)
    waves = (x * np.cos(wind_rad) + y * np.sin(wind_rad)) / length_px
    phase = (waves + rng.uniform(0.1, 0.6) * smooth_noise(rng, size_px, length_px / 3, 0.5)) % 1
    crests = np.interp(phase, [0, rng.uniform(0.5, 0.8), 1], [0, 1, 0])
    patches = np.clip(smooth_noise(rng, size_px, length_px / 3) + rng.uniform(-0.3, 1.5), 0, 1)
    return gaussian_filter(crests * patches, 0.6) * length_px * log_uniform(rng, 0.03, 0.15)


def _ridges(rng: Generator, size_px: int) -> Array:
    """Sharp winding ridges, or valleys between rounded hummocks."""
    width_px = log_uniform(rng, 2, 8)
    field = np.abs(smooth_noise(rng, size_px, width_px, rng.uniform(1, 2)))
    relief = np.tanh(field * log_uniform(rng, 0.5, 4)) * rng.choice([-1, 1, 1])
    return relief * width_px * log_uniform(rng, 0.1, 0.6)


def _fractures(rng: Generator, size_px: int) -> Array:
    """Troughs with blunt ends, which run side by side or cross."""
    y, x = np.mgrid[:size_px, :size_px]
    place = x + 1j * y + rng.uniform(0.3, 3) * (1 + 1j) * smooth_noise(rng, size_px, 3, 1.5)
    trend_rad, scatter_rad = rng.uniform(0, np.pi), log_uniform(rng, 0.05, 2)
    heights = np.zeros((size_px, size_px))
    for _ in range(rng.integers(3, 12)):
        width_px, turn = log_uniform(rng, 1, 6), np.exp(1j * rng.normal(trend_rad, scatter_rad))
        offset = (place - complex(*rng.uniform(0, size_px, 2))) * turn / width_px
        outward = (offset.real / log_uniform(rng, 4, 40)) ** 2 + offset.imag**2
        heights -= width_px * log_uniform(rng, 0.1, 0.6) / (1 + outward**3)
    return heights


def add_craters(rng: Generator, heights: Array, most: int) -> tuple[Array, Array]:
    """Return the ground with up to `most` craters in it, and their rows of x, y and radius."""
    heights = heights.copy()
    radii_px = 2.5 * (1 + rng.pareto(rng.uniform(0.9, 1.6), int(log_uniform(rng, 1, most + 1))))
    circles = np.empty((0, 3))
    for radius_px in np.sort(radii_px[radii_px < 45])[::-1]:
        x, y = rng.uniform(0, len(heights), 2)
        distances_px = np.hypot(circles[:, 0] - x, circles[:, 1] - y)
        if ((distances_px < 1.4 * radius_px) & (circles[:, 2] < 2 * radius_px)).any():
            continue  # it would hide a crater of its own size
        circle = np.array([x, y, radius_px])
        _add_crater(rng, heights, circle)
        circles = np.vstack([circles, circle])
    return heights, circles


def _add_crater(rng: Generator, heights: Array, circle: Array) -> None:
    diameter_px, wear, kind = 2 * circle[2], rng.random(), rng.random()
    if kind < 0.25:
        depth = diameter_px * log_uniform(rng, 0.03, 0.12)
        plant_worn(rng, heights, circle, depth=depth, age=0.5 * wear, blur_px=0.5)
        return
    before = heights.copy()
    depth = diameter_px * log_uniform(rng, 0.08, 0.22) * (1 - 0.6 * wear)
    plant(rng, heights, circle, depth=depth, wear=wear**2, blur_px=0.5)
    if kind > 0.7:  # sand or lava fills it, as on Mars, so that little but the rim is left
        np.maximum(heights, before - depth * rng.uniform(0, 0.4), out=heights)
