"""The paper's kind of network, which draws rings: the steps that go with a saved model."""

from ..errors import InputError
from ..network.devices import Arithmetic
from ..network.inputs import stretch_heights
from ..network.kinds import CENTRES, PHOTOGRAPHS, SUNLIT, WORN_CENTRES, Kind
from ..network.model_folder import SavedModel
from ..network.prediction import SavedPredictor
from ..runs.settings import values_for
from ..runs.stage_settings import Matching
from . import recipe, unet  # noqa: F401  (unet.py may register layers of your own)
from .network_input import network_input
from .templates import circles_from_rings

RINGS = Kind("rings", network_input, circles_from_rings, released_inputs=(stretch_heights,))
PAPER_MATCHING = Matching(**recipe.MATCHING)


def kind_of(model: SavedModel) -> Kind:
    if model.knows_worn_craters:
        return WORN_CENTRES
    for kind in (RINGS, CENTRES, PHOTOGRAPHS, SUNLIT):
        if kind.name == model.draws:
            return kind
    raise InputError(f"This rimfinder knows no network of {model.draws}: upgrade it.")


def predictor_for(model: SavedModel, arithmetic: Arithmetic | None = None) -> SavedPredictor:
    return SavedPredictor(model, kind_of(model), arithmetic or Arithmetic())


def matching_of(model: SavedModel) -> Matching:
    """Return the thresholds that stage 3 tuned, or else its training's, or else the paper's."""
    stored = model.record["training"].get("scored_with", {}) | model.record["thresholds"]
    return Matching(**dict(PAPER_MATCHING) | values_for(Matching, stored))
