"""An image made as DeepMoon, the authors' code, makes it: by nearest neighbours (section 2.1).

It reduces the crop, projects that onto a finer grid, and reduces the result again. Each step copies
the nearest pixel. So we follow each pixel of the image back through those steps to the DEM.
"""

import numpy as np

from ..data.dem import Dem
from ..geometry import Array, wrap_longitude
from ..geometry.views import View

_FINER = 1.2  # the finer grid's shorter side, as a multiple of the image's side


def project_nearest(view: View, dem: Dem) -> Array:
    """Return the terrain of a view made by `view_of_box`, with NaN for padding and gaps."""
    box, size_px = view.clip, view.width_px
    assert box is not None
    x, y = np.meshgrid(np.arange(size_px) + 0.5, np.arange(size_px) + 0.5)

    # The nearest pixel of the finer grid.
    outline_x, outline_y = view.to_pixels(*box.grid(3))
    step_px = min(np.ptp(outline_x), np.ptp(outline_y)) / (_FINER * size_px)
    x = outline_x.min() + _middle_of_cell(x - outline_x.min(), step_px)
    y = outline_y.min() + _middle_of_cell(y - outline_y.min(), step_px)
    lon, lat = view.to_ground(x, y)
    is_terrain = box.contains(lon, lat)

    # The nearest pixel of the reduced crop.
    step_deg = box.height_deg / size_px
    lon = box.west + _middle_of_cell(wrap_longitude(lon[is_terrain] - box.west), step_deg)
    lat = box.south + _middle_of_cell(lat[is_terrain] - box.south, step_deg)

    # The nearest pixel of the DEM.
    heights = np.full((size_px, size_px), np.nan, np.float32)
    heights[is_terrain] = dem.nearest(wrap_longitude(lon), lat)
    return heights


def _middle_of_cell(position: Array, step: float) -> Array:
    return (np.floor(position / step) + 0.5) * step
