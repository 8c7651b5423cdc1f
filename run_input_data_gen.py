"""Stage 1: cut a DEM into images, each with its ring target (paper, section 2.1).

Edit the settings, or override any of them: python run_input_data_gen.py --train-images 500
"""

from input_data_gen import Generation, generate
from utils.settings._command_line import run_script

SETTINGS = dict(
    # Files are paths, or names in the data folder: --data, $RIMFINDER_DATA or ./data.
    dem="moon_gld100_64ppd.tif",
    catalogues=["HeadCraters.csv", "LROCCraters.csv"],  # joined; [] gives images with no rings
    columns=[],  # if a catalogue has its own names: ["lon=X", "lat=Y", "radius_m=R"]
    out="outputs/images",
    bounds=None,  # (west, east, south, north) of a DEM that has no georeference
    body=None,  # "moon", "mercury" or "mars", if the DEM's CRS does not say
    radius_km=None,  # for any other body
    assume_heights=False,  # accept a DEM that looks coloured or shaded
    # West, east, south, north. No image holds terrain from outside its region.
    train_region=(-180, -60, -60, 60),
    validation_region=(-60, 60, -60, 60),
    test_region=(60, 180, -60, 60),
    train_images=30_000,  # 0 skips a set
    validation_images=30_000,
    test_images=30_000,
    image_px=256,
    min_crop_km=59,
    max_crop_km=770,
    small_crop_bias=0,  # 0 draws the sides log-uniformly; more favours small crops
    crop="box",  # a box of degrees, padded; "square" is a square of ground at any angle
    bits=8,  # of an image's pixels, or 16
    min_ring_px=1,  # craters of a smaller diameter get no ring
    seed=0,
    workers=1,  # local processes
    scheduler=None,  # or the address of a Dask scheduler
)

PRESETS = dict(
    cpu=dict(train_images=10_000, validation_images=5_000, test_images=5_000),
    # The shipped model's images. Stage 3 tiles the DEM, so it needs no test set.
    survey=dict(
        out="outputs/survey/images",
        train_images=40_000,
        validation_images=1_000,
        test_images=0,
        image_px=128,
        min_crop_km=54,
        max_crop_km=1800,
        small_crop_bias=0.75,
        crop="square",
        bits=16,
        min_ring_px=4,
    ),
)

if __name__ == "__main__":
    run_script(generate, Generation, SETTINGS, PRESETS)
