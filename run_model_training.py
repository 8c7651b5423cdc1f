"""Stage 2: train the UNET on the image sets of stage 1 (paper, sections 2.3 and 2.7).

Edit the settings, or override any of them: python run_model_training.py --epochs 2
"""

from model_train import Training, train
from utils.settings._command_line import run_script

SETTINGS = dict(
    images="outputs/images",
    out="outputs/model",
    start_from=None,  # a model folder to fine-tune
    output="rings",  # "centres" predicts each crater's centre and radius instead
    filters=112,  # in the first block; 16 is practical on a CPU
    depth=3,  # blocks on each path
    kernel_px=3,
    dropout=0.15,  # after each skip connection
    l2=1e-5,  # weight regularisation
    epochs=4,
    batch_size=8,
    learning_rate=1e-4,
    schedule="constant",  # "cosine" warms up, then decays
    max_gradient_norm=None,
    max_shift_px=15,  # images are also flipped and rotated
    degrade=False,  # also augment with blur, noise, coarse levels and gaps
    flood_share=0,  # of images whose low ground is filled with lava
    complete_above_km=5,  # for "centres": a smaller crater may be real though unlisted
    validation_images=1000,  # scored after each epoch
    mixed_precision="off",  # "float16" on a GPU; "bfloat16" on a CPU that has it
    checkpoint_steps=100,
    seed=0,
)

PRESETS = dict(
    cpu=dict(filters=16, dropout=0, l2=1e-6, epochs=2, learning_rate=1e-3, schedule="cosine"),
    # The shipped model.
    survey=dict(
        images="outputs/survey/images",
        out="outputs/survey/model",
        output="centres",
        filters=32,
        dropout=0,
        l2=1e-6,
        epochs=3,
        batch_size=12,
        learning_rate=1e-3,
        schedule="cosine",
        max_gradient_norm=2,
        max_shift_px=0,
        degrade=True,
    ),
)

if __name__ == "__main__":
    run_script(train, Training, SETTINGS, PRESETS)
