"""The steps of stage 1: a DEM and catalogues to images and ring targets (paper, section 2.1).

Its settings are in run_input_data_gen.py. docs/changing.md shows how to edit these steps.
"""

from functools import partial
from pathlib import Path

from numpy.random import Generator

from run_input_data_gen import SETTINGS
from utils.geometry import Array, Region
from utils.paper.contrast import rescale_intensity
from utils.paper.crops import random_crop
from utils.paper.nearest import project_nearest
from utils.paper.projection import View, view_of_box
from utils.paper.rings import craters_in_image, draw_rings
from utils.settings import GenerationSettings, dem_options, locate
from utils.stages.beyond import other_crops
from utils.stages.labels import label_files, read_labels
from utils.stages.regions import usable_regions
from utils.stages.samples import Sample, write_image_set
from utils.storage import OutputFolder
from utils.terrain import Dem, open_dem

__all__ = ["Generation", "generate"]


class Generation(GenerationSettings):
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
    return view_of_box(crop, settings.image_px, radius_km)


def make_sample(dem: Dem, craters: Array, view: View, settings: Generation) -> Sample:
    """Return one input image and its target. `craters` has rows of lon, lat and diameter_km."""
    # b, c) Downsample the crop and project it orthographically.
    heights = project_nearest(view, dem) if settings.resampling == "nearest" else view.project(dem)
    # d) Rescale the intensity, to boost the contrast.
    image = rescale_intensity(heights, settings.bits)
    # The target: a ring 1 px thick for each crater that is centred in the image.
    shown = craters_in_image(craters, view, image, settings.min_ring_px)
    circles = shown[:, 3:]  # their x, y and radius, in pixels
    target = draw_rings(circles, settings.image_px)
    return Sample(view, image, target, shown, heights)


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
    choose_view = other_crops(settings) or random_view

    def random_sample(dem: Dem, craters: Array, region: Region, rng: Generator) -> Sample:
        view = choose_view(rng, region, dem.radius_km, settings)
        return make_sample(dem, craters, view, settings)

    paths = {}
    with open_dem(locate(settings.dem, settings.data), **dem_options(settings)) as dem:
        catalogues = label_files(settings, dem.radius_km)
        labels = read_labels(catalogues, settings, dem.radius_km)
        regions = usable_regions(dem, labels.classic, settings.regions, settings.max_crop_km)
        inputs = {"dem": dem, **catalogues}
        with OutputFolder(settings, [generate, choose_view], inputs).claim() as out:
            dem = dem.cached_in(out.dem_cache, list(regions.values()))
            for split, region in regions.items():  # mutually exclusive thirds, by default
                known = labels.within(region)
                make = partial(random_sample, dem, known.classic.to_numpy(float), region)
                count, seed = settings.counts[split], settings.seed
                paths[split] = write_image_set(out, split, make, count, seed, dem, region, known)
    return paths
