"""A picture with its labelled craters, real or made up."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import Array
from .photograph_light import dark_sides, walls_in

_SUN_REACH_PX = 300


@dataclass(frozen=True)
class Picture:
    brightness: Array  # NaN where there is no data
    circles: Array  # rows of x, y and radius, in pixels
    sure: Array  # a crater that is not sure may be found or not
    least_radius_px: float  # smaller craters may be real although they are not labelled
    covered: Array | None = None  # the pixels on which people sought craters; by default all

    @cached_property
    def labelled_brightness(self) -> Array:
        if self.covered is None:
            return self.brightness
        return np.where(self.covered, self.brightness, np.nan)

    @cached_property
    def sides(self) -> Array:
        """The `dark_sides` of the sure craters."""
        return dark_sides(walls_in(self.brightness, self.circles[self.sure]))

    def without_margin(self, margin_px: float) -> "Picture":
        """Return it with labels whose diameters are so much smaller."""
        circles = self.circles.copy()
        circles[:, 2] = np.maximum(circles[:, 2] - margin_px / 2, 1)
        least_radius_px = max(self.least_radius_px - margin_px / 2, 1)
        return replace(self, circles=circles, least_radius_px=least_radius_px)

    def sun_rad_at(self, place: complex) -> float:
        """Return the sun's azimuth by the craters' shading. The nearest have the most say."""
        x, y, _ = self.circles[self.sure].T
        weights = 1 / (_SUN_REACH_PX**2 + np.abs(x + 1j * y - place) ** 2)
        return float(np.angle(self.sides @ weights))
