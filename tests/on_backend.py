"""Run by test_backends.py: the stages and a survey, where TensorFlow cannot be imported."""

import json
import sys
from pathlib import Path

sys.modules["tensorflow"] = None

import numpy as np  # noqa: E402

from get_unique_craters import Extraction, extract  # noqa: E402
from model_train import Training, train  # noqa: E402
from utils import find_craters  # noqa: E402
from utils.network.model_folder import read_model  # noqa: E402
from utils.paper.kind import predictor_for  # noqa: E402

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    asked = json.loads((folder / "asked.json").read_text())
    train(Training(**asked["training"], out=folder / "model"))
    extract(Extraction(**asked["extraction"], out=folder / "catalogue"))
    find_craters(**asked["survey"]).to_csv(folder / "survey.csv")
    heights = np.load(folder / "heights.npy")
    models = [read_model(Path(path)) for path in (folder / "model", *asked["models"])]
    np.savez(folder / "maps.npz", *(predictor_for(model)([heights]) for model in models))
