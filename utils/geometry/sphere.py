"""Longitudes, latitudes and regions on a sphere."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Array = NDArray[Any]

BODY_RADII_KM = {"moon": 1737.4, "mercury": 2439.4, "mars": 3396.19}
EARTH_KM = 6378.137  # which GIS tools stamp on planetary files unasked


def same_body(radius_km: float, other_km: float) -> bool:
    """Sources use a body's polar, mean or equatorial radius. Those of a small one differ most."""
    return abs(radius_km - other_km) < (0.01 if radius_km > 500 else 0.2) * radius_km


def body_name(radius_km: float) -> str:
    names = {name: name.capitalize() for name in BODY_RADII_KM} | {"moon": "the Moon"}
    known = (names[name] for name, km in BODY_RADII_KM.items() if same_body(km, radius_km))
    return f"{next(known, 'a body')} (radius {radius_km:g} km)"


def check_body(name: object, its_km: float, wanted_km: float, remedy: str) -> None:
    if not same_body(wanted_km, its_km):
        raise InputError(
            f"{name} is of {body_name(its_km)}, not of {body_name(wanted_km)}: {remedy}."
        )


def is_moon(radius_km: float) -> bool:
    return same_body(radius_km, BODY_RADII_KM["moon"])


def wrap_longitude(lon: ArrayLike) -> Array:
    """Bring longitudes into [-180, 180)."""
    lon = np.asarray(lon, dtype=float)
    return lon - 360 * np.floor((lon + 180) / 360)


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Return x, y, z along a new last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def lon_lat(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    """Return the direction of vectors, in degrees."""
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))


def travel(
    lon: ArrayLike, lat: ArrayLike, azimuth_rad: ArrayLike, angle_rad: ArrayLike
) -> tuple[Array, Array]:
    """Return where a great circle leads. Longitudes stay within 180° of the start, unwrapped."""
    sin, cos = np.sin(np.radians(lat)), np.cos(np.radians(lat))
    up, north = np.cos(angle_rad), np.sin(angle_rad) * np.cos(azimuth_rad)
    east = np.sin(angle_rad) * np.sin(azimuth_rad)
    turn, end_lat = lon_lat(cos * up - sin * north, east, sin * up + cos * north)
    return np.asarray(lon) + turn, end_lat


def equal_area_radius(sides: int) -> float:
    """Return how far out a regular polygon's corners lie, if it has the unit circle's area."""
    turn = 2 * np.pi / sides
    return np.sqrt(turn / np.sin(turn))


@dataclass(frozen=True)
class Region:
    """A box in degrees. `east` exceeds `west`, so it passes 180 across the antimeridian."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def parse(cls, edges: tuple[float, float, float, float], name: str = "region") -> "Region":
        """Read W E S N as users give them: `170 190` and `170 -170` are the same longitudes."""
        west, east, south, north = map(float, edges)
        given = f"{name} {west:g} {east:g} {south:g} {north:g}"
        if not -90 <= south < north <= 90:
            raise InputError(f"{given}: give W E S N, with S below N and both within ±90.")
        if not (0 < abs(east - west) <= 360 and max(abs(west), abs(east)) <= 540):
            raise InputError(f"{given}: give W E S N, with W and E apart by at most 360.")
        return cls(west, east if east > west else west + ((east - west) % 360 or 360), south, north)

    @property
    def edges(self) -> tuple[float, float, float, float]:
        return self.west, self.east, self.south, self.north

    @property
    def width_deg(self) -> float:
        return self.east - self.west

    @property
    def height_deg(self) -> float:
        return self.north - self.south

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        lat = np.asarray(lat)
        along = wrap_longitude(np.asarray(lon) - self.west - 180) + 180
        return (along <= self.width_deg) & (lat >= self.south) & (lat <= self.north)

    def overlaps(self, other: "Region") -> list["Region"]:
        """Return the shared parts: none, one, or two if they meet round the back as well."""
        south, north = max(self.south, other.south), min(self.north, other.north)
        if south >= north:
            return []
        if max(self.width_deg, other.width_deg) >= 360:
            narrow = other if other.width_deg < 360 else self
            return [Region(narrow.west, narrow.east, south, north)]
        start = self.west + (other.west - self.west) % 360
        spans = [
            (max(self.west, west), min(self.east, west + other.width_deg))
            for west in (start - 360, start)
        ]
        return [Region(west, east, south, north) for west, east in spans if east - west > 1e-9]

    def padded(self, margin_deg: float) -> "Region":
        """Return the box grown by about this angle on the ground, on every side."""
        south, north = max(self.south - margin_deg, -90), min(self.north + margin_deg, 90)
        stretched_deg = margin_deg / np.cos(np.radians(max(-south, north)))
        sideways_deg = float(min(stretched_deg, (360 - self.width_deg) / 2))
        return Region(self.west - sideways_deg, self.east + sideways_deg, south, north)

    def grid(self, count: int) -> tuple[Array, Array]:
        """Return `count` by `count` points from edge to edge, north first."""
        lon, lat = np.meshgrid(
            np.linspace(self.west, self.east, count), np.linspace(self.north, self.south, count)
        )
        return lon, lat

    def lattice(self, count: int) -> tuple[Array, Array]:
        """Return points spread evenly by area, in step with no pattern of stripes."""
        low, high = np.sin(np.radians([self.south, self.north]))
        steps = np.arange(count) + 0.5
        lon = self.west + self.width_deg * (steps * (5**0.5 - 1) / 2 % 1)
        return lon, np.degrees(np.arcsin(low + (high - low) * steps / count))

    def area_km2(self, radius_km: float) -> float:
        band = np.sin(np.radians(self.north)) - np.sin(np.radians(self.south))
        return float(radius_km**2 * np.radians(self.width_deg) * band)

    def __str__(self) -> str:
        decimals = 2 if min(self.width_deg, self.height_deg) > 0.1 else 4
        lons = self.west, self.east
        if self.width_deg < 360:
            lons = float(wrap_longitude(self.west)), -float(wrap_longitude(-self.east))
        west, east = (_angle(lon, "EW", decimals) for lon in lons)
        south, north = (_angle(lat, "NS", decimals) for lat in (self.south, self.north))
        return f"{west} to {east}, {south} to {north}"


def place_in_words(lon: float, lat: float, decimals: int) -> str:
    """Return a place as a map states it, such as "50.94° E, 86.99° S"."""
    return f"{_angle(float(wrap_longitude(lon)), 'EW', decimals)}, {_angle(lat, 'NS', decimals)}"


def _angle(degrees: float, sides: str, decimals: int) -> str:
    size, side = round(abs(degrees), decimals), sides[1] if degrees < 0 else sides[0]
    return f"{size:.10g}° {side}" if size else "0°"
