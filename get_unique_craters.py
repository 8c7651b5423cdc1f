"""Stage 3: turn a trained UNET into one crater catalogue (paper, sections 2.4 to 2.6).

Edit the settings, or override any of them: python get_unique_craters.py --splits test
--help says what each one means.
"""

from collections import ChainMap
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import run_input_data_gen
from utils.data.catalogue import no_smaller_than, within
from utils.geometry import Array, Rule
from utils.network.prediction import SavedPredictor
from utils.old_flags import OldExtractionFlags, Presets, forwards_old_flags
from utils.paper import recipe
from utils.paper.coordinates import at_pixel_indices, to_ground
from utils.paper.duplicates import keep_first_seen, merge_duplicates
from utils.paper.image_sets import ImageSet
from utils.paper.stage_3 import run_extraction
from utils.paper.stage_3_maps import circles_of_each_image, score_set
from utils.paper.table1 import SplitScores, score_split
from utils.paper.templates import circles_from_rings
from utils.runs.command_line import run_script
from utils.runs.output import OutputFolder
from utils.runs.settings import Terrain, values_for
from utils.runs.stage_settings import ExtractionSettings

__all__ = ["Extraction", "extract"]

SETTINGS: dict[str, Any] = dict(
    model="outputs/model",
    images="outputs/images",
    out="outputs/catalogue",
    splits=["validation", "test"],
    # Template matching (section 2.4).
    binary_threshold=0.1,  # B
    match_threshold=0.5,  # P_m
    min_radius_px=5,
    max_radius_px=40,
    image_max_offset2=1.8,  # D_xy
    image_max_ratio=1.0,  # D_r
    circle_position="centre",  # of the pixel that matched; or its "index"
    # Pixels to degrees, and the duplicate filter (section 2.5).
    coordinates="exact",  # or "first-order", which is the paper's equation 4
    max_offset2=2.6,  # D_LL, on (distance / smaller radius)²
    max_ratio=1.8,  # D_R, on difference in radius / smaller radius
    keep_duplicate="best",  # or "first"
    min_diameter_km=0,
    # Scores (section 2.6).
    scoring="rimfinder",  # or "deepmoon"
    complete_above_km=5,
    # The machine.
    mixed_precision="off",  # or "float16", "bfloat16"
    tf32=True,
    xla=True,
    workers=None,  # as many as the cores and the memory allow
    scheduler=None,
)

PRESETS = Presets(
    stage=3,
    paper=recipe.EXTRACTION,  # as published, whatever you edit above
    cpu=dict(),  # the network and the images set the size of this stage
)


class Extraction(ExtractionSettings, OldExtractionFlags):
    """Stage 3: turn a model into a catalogue.

    Each setting is a keyword, and `python get_unique_craters.py --help` explains them. One that
    you leave out takes its value from `SETTINGS` in that script. Give the result to `extract`.

    Examples
    --------
    >>> Extraction(splits=["test"], match_threshold=0.4).match_threshold
    0.4
    """

    defaults = ChainMap(SETTINGS, values_for(Terrain, run_input_data_gen.SETTINGS))


def draw_rims(unet: Callable[[Array], Array], inputs: Array, settings: Extraction) -> Array:
    """Return a map of rims for each of a batch of images. Axes 1 and 2 are rows and columns."""
    # 2.3: the UNET draws rims.
    return unet(inputs)


def find_circles(rim_map: Array, settings: Extraction) -> Array:
    """Return a row of x, y, radius and confidence for each crater in one image.

    It gets a match_threshold of at most 0.4, so that you can try others without the network.
    Circles under your own threshold are dropped afterwards.
    """
    # 2.4: the map is made binary, and ring templates are matched to it.
    return circles_from_rings(rim_map, settings)


def place_craters(circles: list[Array], images: ImageSet, settings: Extraction) -> pd.DataFrame:
    # 2.5: pixels become degrees and km.
    detections = to_ground(circles, images.views(), settings.coordinates)
    return within(detections, [images.region])


def remove_duplicates(
    detections: pd.DataFrame, radius_km: float, settings: Extraction
) -> pd.DataFrame:
    # 2.5: many images show each crater, and the duplicate filter keeps one detection of it.
    rule = Rule(settings.max_offset2, settings.max_ratio)
    merge = keep_first_seen if settings.keep_duplicate == "first" else merge_duplicates
    return no_smaller_than(merge(detections, radius_km, rule), settings.min_diameter_km)


def unique_craters(
    unet: SavedPredictor, images: ImageSet, settings: Extraction, out: OutputFolder
) -> tuple[pd.DataFrame, list[Array]]:
    """Return one row for each crater, and the circles that were found in each image."""
    # Each image passes through draw_rims, and then through find_circles.
    drawing = unet.through(partial(draw_rims, settings=settings))
    circles = circles_of_each_image(drawing, images, find_circles, settings, out)
    if settings.circle_position == "index":
        circles = at_pixel_indices(circles)
    detections = place_craters(circles, images, settings)
    return remove_duplicates(detections, images.radius_km, settings), circles


def score(
    craters: pd.DataFrame, circles: list[Array], images: ImageSet, settings: Extraction
) -> SplitScores:
    # 2.6: precision, recall and errors, of each image (utils/paper/image_scores.py) and then of
    # the whole catalogue (utils/paper/scores.py).
    post_cnn = score_set(circles, images, settings.duplicates, settings.scoring)
    return score_split(post_cnn, craters, images.catalogue, images.radius_km, settings)


@forwards_old_flags
def extract(settings: Extraction) -> dict[str, pd.DataFrame]:
    """Write a catalogue for each split, and score it where craters are known.

    Parameters
    ----------
    settings : Extraction
        The model of stage 2, the image sets of stage 1, and the thresholds.

    Returns
    -------
    dict of str to pandas.DataFrame
        The catalogue of each split. A row is a crater: `lon` (degrees east), `lat` (degrees
        north), `diameter_km` and `confidence` (0 to 1).

    Examples
    --------
    >>> catalogues = extract(Extraction(model="utils/paper_model", splits=["test"]))
    >>> large = catalogues["test"].query("diameter_km >= 20")
    """
    # For each split, this calls the two functions above, and then stores what they made.
    return run_extraction(settings, unique_craters, score)


if __name__ == "__main__":
    import model_train  # noqa: F401  (it may register layers of your own)

    run_script(extract, Extraction, SETTINGS, PRESETS)
