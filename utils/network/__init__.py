"""Networks of any kind: their folders, and running them. Keras loads at its first use."""

from .backend import keras
from .devices import Arithmetic
from .hardware import release_memory
from .kinds import Kind
from .model_folder import (
    CLASSIC_MODEL,
    PAPER_MODEL,
    PHOTOGRAPH_MODEL,
    SHIPPED_MODEL,
    Architecture,
    SavedModel,
    read_model,
    save_tuning,
)
from .prediction import Predictor, SavedPredictor, needs_of_network
