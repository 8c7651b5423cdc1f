"""Stage 1: cut a DEM into images, each with its ring target (paper, section 2.1).

Edit the settings, or override any of them: python run_input_data_gen.py --train-images 500
--help says what each one means. The steps are in input_data_gen.py.
"""

from typing import Any

from utils.old_flags import Presets
from utils.paper import recipe
from utils.runs.command_line import run_script

SETTINGS: dict[str, Any] = dict(
    # The terrain and its known craters: paths, or names in the data folder.
    dem="moon_gld100_64ppd.tif",
    catalogues=["HeadCraters.csv", "LROCCraters.csv"],
    more_rasters=[],  # such as a photograph, for the network to see beside the DEM
    out="outputs/images",
    # What your own files may leave unsaid (docs/data.md).
    columns=[],
    bounds=None,
    body=None,  # or "moon", "mercury", "mars"
    radius_km=None,  # of another body
    assume_heights=False,
    nodata="auto",  # or a value, or "off"
    band=None,
    # The three sets. Regions are west, east, south, north.
    train_region=(-180, -60, -60, 60),
    validation_region=(-60, 60, -60, 60),
    test_region=(60, 180, -60, 60),
    train_images=30_000,
    validation_images=30_000,
    test_images=30_000,
    # The crops.
    image_px=256,
    min_crop_km=59,
    max_crop_km=770,
    resampling="bicubic",  # or "nearest", as in the authors' code
    # The contrast, and the rings.
    bits=8,  # or 16
    min_ring_px=1,
    seed=0,
    # The machine.
    workers=None,  # as many as the cores and the memory allow
    scheduler=None,
)

PRESETS = Presets(
    stage=1,
    paper=recipe.IMAGES,  # as published, on its own DEM, whatever you edit above
    cpu=dict(train_images=10_000, validation_images=5_000, test_images=5_000),
)

if __name__ == "__main__":
    from input_data_gen import Generation, generate

    run_script(generate, Generation, SETTINGS, PRESETS)
