"""Stage 3: turn a trained UNET into one crater catalogue (paper, sections 2.4 to 2.6).

Edit the settings, or override any of them: python get_unique_craters.py --splits test
--help says what each one means.
"""

from collections import ChainMap
from typing import Any

import pandas as pd

import run_input_data_gen
from utils.catalogue import no_smaller_than, within
from utils.geometry import Array, Rule
from utils.network import Arithmetic, SavedPredictor, read_model
from utils.paper import recipe
from utils.paper.coordinates import at_pixel_indices, to_ground
from utils.paper.duplicates import keep_first_seen, merge_duplicates
from utils.paper.table1 import SplitScores, score_split, table1, table1_rows
from utils.reports import image_map
from utils.settings import ExtractionSettings, Settings, beyond, run_script, terrain_in
from utils.stages.beyond import other_views
from utils.stages.catalogues import save_split
from utils.stages.checks import check_images
from utils.stages.predictions import Predictions, match_templates, ring_matching, score_set
from utils.storage import OutputFolder, write_table, write_text
from utils.views import ImageSet, open_image_sets, splits_in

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
    coordinates="exact",  # or the paper's "first-order"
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

PRESETS: dict[str, dict[str, Any]] = dict(
    paper=recipe.EXTRACTION,  # as published, whatever you edit above
    cpu=dict(),  # the network and the images set the size of this stage
)

# What tunes the survey's model is in utils/settings/beyond.py.
SETTINGS = beyond.values(beyond.EXTRACTION) | SETTINGS
PRESETS |= beyond.EXTRACTION_PRESETS


class Extraction(ExtractionSettings):
    """Stage 3: turn a model into a catalogue.

    Each setting is a keyword, and `python get_unique_craters.py --help` explains them. One that
    you leave out takes its value from `SETTINGS` in that script. Give the result to `extract`.

    Examples
    --------
    >>> Extraction(splits=["test"], match_threshold=0.4).match_threshold
    0.4
    """

    defaults = ChainMap(SETTINGS, terrain_in(run_input_data_gen.SETTINGS))


def unique_craters(
    unet: SavedPredictor, images: ImageSet, settings: Settings, out: OutputFolder
) -> tuple[pd.DataFrame, list[Array]]:
    """Return one row for each crater, and the circles that were found in each image."""
    # 2.4: the UNET draws rims, and ring templates are matched to them (utils/paper/templates.py).
    ring_maps = Predictions(unet, images)
    circles = match_templates(ring_maps, ring_matching(settings), out)
    if settings.circle_position == "index":
        circles = at_pixel_indices(circles)
    # 2.5: pixels become degrees and km, and the duplicate filter keeps one match of each crater.
    detections = to_ground(circles, images.views(), settings.coordinates)
    detections = within(detections, [images.region])
    rule = Rule(settings.max_offset2, settings.max_ratio)
    merge = keep_first_seen if settings.keep_duplicate == "first" else merge_duplicates
    craters = merge(detections, images.radius_km, rule)
    return no_smaller_than(craters, settings.min_diameter_km), circles


def score(
    craters: pd.DataFrame, circles: list[Array], images: ImageSet, settings: Settings
) -> SplitScores:
    # 2.6: precision, recall and errors, of each image and then of the whole catalogue.
    post_cnn = score_set(circles, images, ring_matching(settings).duplicates, settings.scoring)
    return score_split(post_cnn, craters, images.catalogue, images.radius_km, settings)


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
    model = read_model(settings.model)
    unet = SavedPredictor(model, Arithmetic.of(settings))
    if survey := other_views(settings):
        return survey(unet, settings, extract)
    settings.name_the_idle({"this kind of network": unet.kind.ignores})
    catalogues, scores = {}, {}
    with open_image_sets(settings.images, splits_in(settings.images, settings.splits)) as sets:
        for images in sets.values():
            check_images(images, model.architecture, settings.coordinates)
        inputs = {"images": list(sets.values()), "model": model}
        with OutputFolder(settings, [extract, *model.steps], inputs).claim() as out:
            for split, images in sets.items():
                out.facts |= {"image_settings": images.settings, **model.origin}
                craters, circles = unique_craters(unet, images, settings, out)
                catalogues[split] = craters
                save_split(craters, split, out, images.radius_km, [images.region])
                image_map(images, craters, out / f"{split}_craters.png")
                if len(images.catalogue):
                    scores[split] = score(craters, circles, images, settings)
            if scores:
                table = table1(scores)
                write_text(out / "table1.md", table)
                write_table(out / "table1.csv", table1_rows(scores))
                print(f"\n{table}")
    return catalogues


if __name__ == "__main__":
    run_script(extract, Extraction, SETTINGS, PRESETS)
