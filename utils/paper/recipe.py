"""The settings of `--preset paper`: the paper as published, with the choices of the authors' code.

Every setting that can change a result is here, so no edit at the top of a script reaches it.
"""

from typing import Any

FOLDER = "outputs/paper_recipe"

# Stage 1 (section 2.1).
IMAGES: dict[str, Any] = dict(
    out=f"{FOLDER}/images",
    # The paper's own DEM, which has no georeference: python download_data.py paper-dem
    dem="LunarLROLrocKaguya_118mperpix.png",
    bounds=(-180, 180, -60, 60),
    body="moon",
    radius_km=None,
    metres_per_unit=None,
    assume_heights=False,
    nodata="off",  # its level 0 is the lowest ground
    band=None,
    catalogues=["HeadCraters.csv", "LROCCraters.csv"],
    columns=[],
    more_rasters=[],
    train_region=(-180, -60, -60, 60),
    validation_region=(-60, 60, -60, 60),
    test_region=(60, 180, -60, 60),
    train_images=30_000,
    validation_images=30_000,
    test_images=30_000,
    image_px=256,
    min_crop_km=59.225,  # 500 of the DEM's pixels
    max_crop_km=769.93,  # 6,500
    resampling="nearest",
    bits=8,
    min_ring_px=1,
    seed=0,
)

# Template matching (section 2.4).
MATCHING: dict[str, Any] = dict(
    binary_threshold=0.1,
    match_threshold=0.5,
    min_radius_px=5,
    max_radius_px=40,
    image_max_offset2=1.8,
    image_max_ratio=1.0,
)

# Stage 2 (sections 2.3 and 2.7).
TRAINING: dict[str, Any] = dict(
    images=f"{FOLDER}/images",
    out=f"{FOLDER}/model",
    start_from=None,
    filters=112,
    depth=3,
    kernel_px=3,
    dropout=0.15,
    l2=1e-5,
    last_layer_start="he_normal",
    epochs=4,
    batch_size=8,
    learning_rate=1e-4,
    schedule="constant",
    max_shift_px=15,
    validation_images=1000,
    seed=0,
    mixed_precision="off",
    **MATCHING,  # for the scores after each epoch
)

# Stage 3 (sections 2.4 to 2.6).
EXTRACTION: dict[str, Any] = dict(
    model=f"{FOLDER}/model",
    images=f"{FOLDER}/images",
    out=f"{FOLDER}/catalogue",
    splits=["validation", "test"],
    **MATCHING,
    circle_position="index",
    coordinates="first-order",
    max_offset2=2.6,
    max_ratio=1.8,
    keep_duplicate="first",
    min_diameter_km=0,
    scoring="deepmoon",
    complete_above_km=5,
    mixed_precision="off",
)
