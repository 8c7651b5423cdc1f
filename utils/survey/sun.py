"""Where the sun stands over a photograph, which tells a crater from a hill.

Under one sun, a hill is lit on the side opposite to a crater's. So a survey looks twice. First the
network sees the picture as it is, and the shading of its most confident craters gives the sun.
Then it sees each tile turned by quarters, until the sun is on the right. That also spares the
network from learning each crater under every sun.

An azimuth here is the angle of a complex number, clockwise from north.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..geometry import Array, travel, unit_vectors
from ..geometry.views import View

UNTURNED = -1  # in place of a number of quarter turns, where the sun is unknown
_NEIGHBOURS = 100  # the craters that give the sun at a place
_USUAL_CRATERS = 3  # so many clear ones with the usual sun join those, lest a patch of hills win
_DOUBT = 1e-4  # a weight that shows no sun, about that of one doubtful crater
_LEAST_AGREEMENT = 0.1
_TOLERATED_RAD = np.radians(60)  # the network has learned suns up to this far from the right
_POINTS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"]


@dataclass(frozen=True)
class Sun:
    lon: Array  # of the craters that show it
    lat: Array
    sides: Array  # their `dark_sides`
    weights: Array
    stated_deg: float | None = None

    @cached_property
    def usual(self) -> complex:
        """The craters' mean dark side. It is short if they are few, or do not agree."""
        return complex(self.sides @ self.weights / (self.weights.sum() + _DOUBT))

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(unit_vectors(self.lon, self.lat))

    def at(self, lon: Array, lat: Array) -> Array:
        """As `usual`, but from the craters near each point, since a mosaic joins several suns."""
        if self.stated_deg is not None:
            return np.full(lon.shape, np.exp(1j * np.radians(self.stated_deg)))
        ranks = np.arange(1, min(_NEIGHBOURS, len(self.sides)) + 1)
        if not ranks.size:
            return np.zeros(lon.shape, complex)
        _, near = self._index.query(unit_vectors(lon, lat), ranks)
        weights = self.weights[near] * (1 - ranks / (_NEIGHBOURS + 1))
        usual_weight = _USUAL_CRATERS * np.average(self.weights, weights=self.weights)
        pull = (weights * self.sides[near]).sum(axis=-1) + usual_weight * self.usual
        return pull / (weights.sum(axis=-1) + usual_weight)

    def quarter_turns(self, view: View, x_px: Array, y_px: Array) -> Array:
        """Return for each point how often `np.rot90` must turn the view, or `UNTURNED`."""
        lon, lat = view.to_ground(x_px, y_px)
        sun = self.at(lon, lat)
        x, y = view.to_pixels(*travel(lon, lat, np.angle(sun), view.km_per_px / view.radius_km))
        towards = np.abs(sun) * np.exp(1j * np.arctan2(y - y_px, x - x_px))
        # Each further turn costs another run of the network, so one serves wherever it can.
        usual = _nearest_quarter(towards.sum())
        is_near = np.abs(np.angle(towards / 1j**usual)) < _TOLERATED_RAD
        turns = np.where(is_near, usual, _nearest_quarter(towards))
        return np.where(np.abs(sun) < _LEAST_AGREEMENT, UNTURNED, turns)

    @property
    def azimuth_deg(self) -> float | None:
        """The one that the survey takes on most of the ground."""
        if self.stated_deg is not None:
            return self.stated_deg % 360
        if abs(self.usual) < _LEAST_AGREEMENT:
            return None
        return round(float(np.angle(self.usual, deg=True))) % 360

    def in_words(self, *, is_placeless: bool) -> str:
        """Say which sun was taken, since a field of cones alone would fool the estimate."""
        if (azimuth_deg := self.azimuth_deg) is None:
            return (
                "Warning: the craters show no one sun, so it was estimated from place to place. "
                "Unless this is a mosaic, hills may be counted: give --sun-azimuth."
            )
        up = ", if north is up" * is_placeless
        taken = f"the {_POINTS[round(azimuth_deg / 45) % 8]}{up} (an azimuth of {azimuth_deg:g}°)"
        if self.stated_deg is not None:
            against = (self.usual * np.exp(-1j * np.radians(azimuth_deg))).real < -_LEAST_AGREEMENT
            doubt = " Warning: under that sun, most round things here are hills." * bool(against)
            return f"The sun was stated to be in {taken}.{doubt}"
        elsewhere = np.mean((self.at(self.lon, self.lat) / self.usual).real < 0)
        other = f", but opposite for {elsewhere:.0%} of them" * bool(elsewhere > 0.01)
        return (
            f"By the craters' shading, the sun is in {taken}{other}. If hills are circled in "
            f"place of craters, give --sun-azimuth {(azimuth_deg + 180) % 360:g}."
        )


def _nearest_quarter(direction: Array) -> Array:
    return np.rint(np.angle(direction) / (np.pi / 2)).astype(int) % 4
