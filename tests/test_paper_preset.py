"""Where --preset paper follows the authors' code. test_recipes.py runs the whole preset."""

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, ROOT, craters, write_raster
from scipy.ndimage import binary_dilation

from get_unique_craters import Extraction, extract
from input_data_gen import Generation
from model_train import Training, unet_for
from utils import InputError
from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogue, read_catalogues
from utils.data.dem_opening import open_dem
from utils.geometry import Region, Rule
from utils.paper.deepmoon_scores import deepmoon_image_scores, deepmoon_score
from utils.paper.duplicates import keep_first_seen
from utils.paper.image_sets_opening import open_image_set
from utils.paper.nearest import project_nearest
from utils.paper.projection import view_of_box
from utils.paper.scores import PAPER_RULE
from utils.paper.stage_3_maps import Predictions


def test_nearest_neighbours_copy_heights_from_the_right_place(tmp_path):
    """Each pixel's height names its row and its column. The crop lies across 180°."""
    rows, columns = np.mgrid[:300, :300]
    heights = np.float32(300 * rows + columns)
    path = write_raster(tmp_path / "dem.tif", heights, (175, 185, 40, 50))
    view = view_of_box(Region(177, 183, 42, 48), 64, MOON_KM)
    with open_dem(path, assume_heights=True) as dem:
        image = project_nearest(view, dem) - dem.nearest(np.r_[175.01], np.r_[49.99])
        assert (np.isnan(image) == np.isnan(view.project(dem))).mean() > 0.98
    y, x = np.nonzero(np.isfinite(image))
    np.testing.assert_allclose(image[y, x], np.rint(image[y, x]), atol=0.01)
    row, column = np.divmod(np.rint(image[y, x]), 300)
    shown_x, shown_y = view.to_pixels(175 + (column + 0.5) / 30, 50 - (row + 0.5) / 30)
    offsets_px = np.c_[shown_x - x, shown_y - y] - 0.5
    assert np.abs(offsets_px).max() < 1.1
    assert np.abs(offsets_px.mean(axis=0)).max() < 0.1


def test_nearest_neighbours_need_the_papers_crops():
    with pytest.raises(InputError, match="needs crop = box"):
        Generation(resampling="nearest", crop="square")


@pytest.mark.parametrize(
    ("start", "spread", "bias"), [("small", 0.01, -3.5), ("he_normal", 0.125, 0)]
)
def test_the_last_layers_first_weights(start, spread, bias):
    settings = Training(filters=128, depth=1, kernel_px=1, last_layer_start=start)
    kernel, biases = unet_for(settings, np.zeros((1, 8, 8, 1))).get_weights()[-2:]
    assert kernel.std() == pytest.approx(spread, rel=0.35)
    assert biases.tolist() == [bias]


def test_the_first_image_keeps_its_craters_even_if_they_are_duplicates():
    seen = craters([0, 0, 10], [0.1, 0, 10], [0, 0.1, 12], [5, 0, 10], [5, 0.1, 30])
    seen = seen.assign(confidence=[0.5, 0.6, 0.9, 0.5, 0.9]).set_axis([0, 0, 1, 1, 2])
    kept = keep_first_seen(seen, MOON_KM, PAPER_RULE)
    assert kept.equals(seen.iloc[[0, 1, 3, 4]].reset_index(drop=True))


def test_a_detection_takes_the_first_crater_that_fits_and_uses_up_the_others():
    truth = np.array([[50, 50, 10], [54, 50, 10], [99, 99, 20], [150, 150, 8.0]])
    found = np.array([[54, 50, 6], [54, 50, 10.0]])
    scores = deepmoon_image_scores([(found, truth), (found[:0], truth)], 256, Rule(1.8, 1))
    (row,) = scores.to_dict("records")
    assert (row["recall"], row["recall_excused"], row["precision"]) == (1 / 4, 1 / 3, 1 / 2)
    assert (row["lon_error"], row["lat_error"], row["radius_error"]) == (4 / 8, 0, 4 / 8)


def test_our_catalogue_gets_the_figures_that_the_authors_scorer_gives_it(data):
    """They are from global_f1score.py, at DeepMoon's commit d5c320c."""
    known = read_catalogues([data("HeadCraters.csv"), data("LROCCraters.csv")])
    found = read_catalogue(ROOT / "catalogues/moon_test_paper_recipe.csv")
    truth = within(known, [Region(60, 180, -60, 60)])
    score = deepmoon_score(found, truth, MOON_KM)
    figures = [score.recall, score.precision, score.new_share, *score.errors.median()]
    theirs = [0.920280, 0.585052, 0.394933, 0.080311, 0.053311, 0.044288]
    assert figures == pytest.approx(theirs, abs=1e-6)


def test_stage_3_follows_each_choice(few_images, tmp_path, monkeypatch):
    """A perfect network draws a ring on each known crater."""

    def maps(self, indices):
        rings = [self.images.masks[index] for index in indices]
        return [binary_dilation(one)[..., None].astype(np.float32) for one in rings]

    monkeypatch.setattr(Predictions, "maps", maps)
    shared = dict(model=ROOT / "utils/paper_model", images=few_images, splits=["train"])

    def run(**choices):
        settings = Extraction(**shared, **choices, max_radius_px=20, out=tmp_path, overwrite=True)
        return extract(settings)["train"], pd.read_csv(tmp_path / "table1.csv", index_col=[1, 2])

    (best, ours), (first, _) = run(), run(keep_duplicate="first")
    assert first.confidence.mean() < best.confidence.mean()
    moved, _ = run(circle_position="index")
    with open_image_set(few_images / "train_images.hdf5") as images:
        pixels_deg = [np.degrees(view.km_per_px / MOON_KM) for view in images.views()]
    for shift_deg in (best.lon.mean() - moved.lon.mean(), moved.lat.mean() - best.lat.mean()):
        assert min(pixels_deg) / 2 < shift_deg < max(pixels_deg) / 2
    _, theirs = run(scoring="deepmoon")
    for stage in ("Post-CNN", "Post-processed"):
        assert theirs.ours[stage, "radius_error"] != ours.ours[stage, "radius_error"]
    assert "as by the authors' code" in (tmp_path / "table1.md").read_text()
