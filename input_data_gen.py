"""The steps of stage 1: a DEM and catalogues to images and ring targets (paper, section 2.1).

Its settings are in run_input_data_gen.py. docs/changing.md shows how to edit these steps.
"""

from collections.abc import Sequence
from pathlib import Path

from numpy.random import Generator

from run_input_data_gen import SETTINGS
from utils.data.dem import Dem
from utils.geometry import Array, Region
from utils.geometry.views import View
from utils.old_flags import OldImageFlags, forwards_old_flags
from utils.paper.contrast import rescale_intensity
from utils.paper.crops import random_crop
from utils.paper.nearest import project_nearest
from utils.paper.projection import view_of_box
from utils.paper.rings import craters_in_image, draw_rings
from utils.paper.stage_1 import Sample, run_generation
from utils.runs.stage_settings import GenerationSettings

__all__ = ["Generation", "generate"]


class Generation(GenerationSettings, OldImageFlags):
    """Stage 1: cut a DEM into image sets.

    Each setting is a keyword, and `python run_input_data_gen.py --help` explains them. One that
    you leave out takes its value from `SETTINGS` in that script. Give the result to `generate`.

    Examples
    --------
    >>> Generation(train_images=2000, image_px=128).image_px
    128
    """

    defaults = SETTINGS


def random_view(rng: Generator, region: Region, radius_km: float, settings: Generation) -> View:
    # a) Crop a square of random position and log-uniform size.
    crop = random_crop(rng, region, radius_km, settings.min_crop_km, settings.max_crop_km)
    # The view says where each pixel of its image lies on the ground.
    return view_of_box(crop, settings.image_px, radius_km)


def project(raster: Dem, view: View, settings: Generation) -> Array:
    if settings.resampling == "nearest":
        return project_nearest(view, raster)
    return view.project(raster)


def make_sample(
    dem: Dem, more_rasters: Sequence[Dem], craters: Array, view: View, settings: Generation
) -> Sample:
    """Return one input image and its target. `craters` has rows of lon, lat and diameter_km."""
    # b, c) Downsample the crop and project it orthographically.
    heights = project(dem, view, settings)
    # d) Rescale the intensity, to boost the contrast.
    image = rescale_intensity(heights, settings.bits)
    # The target: a ring 1 px thick for each crater that is centred in the image.
    shown = craters_in_image(craters, view, image, settings.min_ring_px)
    circles = shown[:, 3:]  # their x, y and radius, in pixels
    target = draw_rings(circles, settings.image_px)
    # Any other rasters take the same steps as the DEM.
    more_images = [
        rescale_intensity(project(raster, view, settings), settings.bits) for raster in more_rasters
    ]
    return Sample(view, image, target, shown, heights, more_images)


@forwards_old_flags
def generate(settings: Generation) -> dict[str, Path]:
    """Write an image set and a contact sheet for each split.

    Parameters
    ----------
    settings : Generation
        The DEM and its catalogues, the regions in degrees, and the number and size of the images.

    Returns
    -------
    dict of str to Path
        The HDF5 file of each split that has images: "train", "validation" or "test".

    Examples
    --------
    >>> paths = generate(Generation(train_images=2000, validation_images=200, test_images=0))
    >>> print(paths["train"])
    outputs/images/train_images.hdf5
    """
    # For each image, this calls the two functions above, and then stores what they made.
    return run_generation(settings, random_view, make_sample)
