"""Stage 2: train the UNET on the image sets of stage 1 (paper, sections 2.3 and 2.7).

Edit the settings, or override any of them: python run_model_training.py --epochs 2
--help says what each one means. The steps are in model_train.py.
"""

from typing import Any

from utils.old_flags import Presets
from utils.paper import recipe
from utils.runs.command_line import run_script

SETTINGS: dict[str, Any] = dict(
    images="outputs/images",
    out="outputs/model",
    start_from=None,  # or a model whose weights to begin with
    # The UNET (section 2.3).
    filters=112,  # so 112, 224, 448; 448; 224, 112, 112. The paper's 122 is a slip.
    depth=3,
    kernel_px=3,
    dropout=0.15,
    l2=1e-5,
    last_layer_start="small",  # or "he_normal", as in the authors' code
    # Training (section 2.7).
    epochs=4,
    batch_size=8,
    learning_rate=1e-4,
    schedule="constant",  # or "cosine"
    max_shift_px=15,
    validation_images=1000,
    seed=0,
    # The machine.
    mixed_precision="off",  # or "float16", "bfloat16"
    tf32=True,
    xla=True,
    checkpoint_steps=None,  # once a minute
    workers=None,  # as many as keep a GPU busy
)

PRESETS = Presets(
    stage=2,
    paper=recipe.TRAINING,  # as published, whatever you edit above
    cpu=dict(filters=16, dropout=0, l2=1e-6, epochs=2, learning_rate=1e-3, schedule="cosine"),
)

if __name__ == "__main__":
    from model_train import Training, train

    run_script(train, Training, SETTINGS, PRESETS)
