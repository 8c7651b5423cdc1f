"""The kinds of network. Each has its own input, and its own way to read circles from its output.

The paper's kind is in paper/kind.py, among the steps that it names.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..geometry import Array
from ..runs.stage_settings import Matching
from .peaks import CELL_PX, UNIT_PX, circles_from_centres
from .slopes import brightness_input, encode_terrain, heights_input

ToInput = Callable[[Array], Array]


@dataclass(frozen=True)
class Kind:
    name: str  # as a model's record has it
    # Heights, in steps of the DEM's levels and with NaN for padding, to rows, columns and channels.
    network_input: ToInput
    # One image's output, and the thresholds, to rows of x, y, radius and one or two scores.
    circles: Callable[[Array, Matching], Array]
    released_inputs: tuple[ToInput, ...] = ()  # which models keep if `network_input` is edited
    output_channels: int = 1
    ignores: tuple[str, ...] = ()  # settings of stage 3
    units: tuple[float, ...] = ()  # constants that set what its output means

    @property
    def channels(self) -> int:
        """The number that one raster gives."""
        return int(self.network_input(np.eye(16, dtype=np.float32)).shape[-1])


def input_of_rasters(to_input: ToInput, rasters: Array) -> Array:
    """Each raster of an image, along its third axis if it has one, gives channels of its own."""
    if rasters.ndim == 2:
        return to_input(rasters)
    return np.dstack([to_input(raster) for raster in np.moveaxis(rasters, 2, 0)])


def _circles_of_peaks(output: Array, matching: Matching) -> Array:
    return circles_from_centres(output, matching.match_threshold)


CENTRES = Kind(
    "centres",
    heights_input,
    _circles_of_peaks,
    released_inputs=(partial(encode_terrain, level_step=1), partial(encode_terrain, level_step=0)),
    output_channels=4,
    ignores=("binary_threshold", "min_radius_px", "max_radius_px"),
    units=(CELL_PX, UNIT_PX),
)
WORN_CENTRES = replace(CENTRES, output_channels=5)  # with a second score
PHOTOGRAPHS = replace(
    CENTRES, name="photographs", network_input=brightness_input, released_inputs=()
)
SUNLIT = replace(PHOTOGRAPHS, name="sunlit photographs")  # survey/sun.py explains it
