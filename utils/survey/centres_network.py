"""A network of centres, and what its training minimises."""

from typing import Any

from ..network.backend import keras
from ..network.kinds import Kind
from ..network.peaks import CELL_PX
from ..paper.unet import contract_and_expand, convolution_with

RARE_LOG_ODDS = -3.5  # centres are rare, and to start from these saves a few hundred updates


def build_centres_network(
    kind: Kind,
    *,
    filters: int,
    depth: int,
    kernel_px: int,
    dropout: float,
    l2: float,
    last_layer_start: str = "small",
    image_px: int | None = None,
) -> Any:
    """Return the paper's UNET between two other layers. peaks.py describes its output."""
    image, convolution = keras.Input((image_px, image_px, kind.channels)), convolution_with(l2)
    # Centres need only half the resolution, which costs a quarter.
    maps = convolution(filters, 4, strides=CELL_PX)(image)
    maps = contract_and_expand(maps, convolution, filters, depth, kernel_px, dropout)
    last = keras.layers.Conv2D(
        kind.output_channels,
        1,
        kernel_initializer=keras.initializers.RandomNormal(stddev=0.01),
        bias_initializer=keras.initializers.Constant(
            [RARE_LOG_ODDS, 0, 0, 0, RARE_LOG_ODDS][: kind.output_channels]
        ),
        dtype="float32",
    )
    if last_layer_start == "he_normal":
        last.kernel_initializer = keras.initializers.HeNormal()
        last.bias_initializer = keras.initializers.Zeros()
    return keras.Model(image, last(maps), name="unet")


def centre_loss(target: Any, output: Any) -> Any:
    """Return each cell's loss: cross-entropy on the centre map, and its circle's error in radii.

    targets.py and peaks.py describe the channels of the two arguments.
    """
    ops = keras.ops
    wanted = ops.unstack(target, axis=-1)
    given = ops.unstack(output, axis=-1)
    heat, across, down, size, heat_weight, circle_weight, least_size = wanted[:7]
    log_odds, out_across, out_down, out_size = given[:4]

    presence = _presence_loss(heat, heat_weight, least_size, log_odds, out_size)
    if len(given) == 5:  # the second score, for the classic catalogues
        classic_heat, classic_weight, classic_least_size = wanted[7:]
        presence += _presence_loss(
            classic_heat, classic_weight, classic_least_size, given[4], out_size
        )
    offset = ops.abs(out_across - across) + ops.abs(out_down - down)
    circle = offset * ops.exp(-size) + 1.5 * ops.abs(out_size - size)
    return 10 * presence + 20 * circle_weight * circle


def _presence_loss(heat: Any, weight: Any, least_size: Any, log_odds: Any, out_size: Any) -> Any:
    ops = keras.ops
    cross_entropy = ops.binary_crossentropy(heat, log_odds, from_logits=True)
    # A crater too small for the catalogue may be real although it is not listed.
    excused = ops.logical_and(heat == 0, out_size < least_size)
    return ops.where(excused, 0.0, weight * cross_entropy)
