"""The orthographic projection, in which a crater near the middle is a circle (section 2.1).

A `View` holds an image's geometry, and its method `project` fills the image from the DEM. Its
formulas are in geometry/views.py.
"""

from dataclasses import replace

import numpy as np

from ..geometry import Region
from ..geometry.views import View


def view_of_box(box: Region, size_px: int, radius_km: float) -> View:
    """Fit a crop into a square image. It is narrower towards the pole, so its sides are padded."""
    from_above = View(*box.centre, 0, 0, 1, 0, 0, radius_km)  # with pixels of 1 km
    x_km, y_km = from_above.to_pixels(*box.grid(3))
    km_per_px = float(max(np.ptp(x_km), np.ptp(y_km))) / size_px
    middle_km = float(y_km.min() + y_km.max()) / 2
    return replace(
        from_above,
        centre_x_px=size_px / 2,
        centre_y_px=size_px / 2 - middle_km / km_per_px,
        km_per_px=km_per_px,
        width_px=size_px,
        height_px=size_px,
        clip=box,
    )
