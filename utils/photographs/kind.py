"""The network for photographs: one of centres, with another input."""

from dataclasses import replace

import numpy as np

from ..centres.kind import CENTRES
from ..centres.targets import encode_craters
from ..geometry import Array
from .network_input import encode_brightness
from .picture import Picture


def _target(picture: Picture) -> Array:
    known = np.isfinite(picture.brightness)
    return encode_craters(picture.circles, picture.sure, known, picture.least_radius_px)


PHOTOGRAPHS = replace(CENTRES, network_input=encode_brightness, target=_target, released_inputs=())
