"""Our steps against the baselines. Each also checks that the two give the same answer."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import rasterio
from scipy.ndimage import binary_dilation

from input_data_gen import Generation, make_sample, random_view
from model_train import build_model
from utils import find_craters
from utils.data.catalogue import as_circles, within
from utils.data.dem_opening import open_dem
from utils.geometry import Array, Region
from utils.network.devices import Arithmetic
from utils.network.model_folder import PAPER_MODEL, read_model
from utils.network.prediction import Graph, Predictor
from utils.paper.duplicates import merge_duplicates
from utils.paper.kind import PAPER_MATCHING, RINGS, predictor_for
from utils.paper.projection import view_of_box
from utils.paper.scores import PAPER_RULE, score_catalogue
from utils.paper.stage_1 import Sample
from utils.paper.templates import circles_from_rings

from . import baselines
from .common import MOON_KM, check, detections, timed

THIRD = Region(-60, 60, -60, 60)
PAPER_IMAGES = 30_000
_WORN_CONFIDENCE = 0.1  # a crater with less is taken to be worn
# The paper's precision is 56%, and 15% of its new craters are under 5 km. This leaves them out.
_PAPER_RECALL, _PAPER_PRECISION = 0.92, 0.56 / (0.56 + 0.44 * 0.85)

_STAGE_1 = Generation(**Generation.defaults)


class Timing(NamedTuple):
    ours_s: float
    baseline_s: float
    items: int
    agreement: str


def ring_maps(dem_path: Path, count: int) -> Array:
    """Return what our network of the paper's kind draws for random crops of `THIRD`."""
    rng, settings = np.random.default_rng(0), _STAGE_1
    predict = predictor_for(read_model(PAPER_MODEL))
    with open_dem(dem_path) as dem:
        views = [random_view(rng, THIRD, dem.radius_km, settings) for _ in range(count)]
        return np.array([predict([view.project(dem)])[0][..., 0] for view in views])


def extraction(maps: Array) -> Timing:
    matching = PAPER_MATCHING
    circles_from_rings(maps[0], matching)  # loads the compiled kernels
    ours, ours_s = timed(lambda: [circles_from_rings(m, matching) for m in maps])
    theirs, theirs_s = timed(lambda: [baselines.extract(m) for m in maps])
    same = all(
        sorted(np.floor(a[:, :3]).tolist()) == sorted(b.tolist())
        for a, b in zip(ours, theirs, strict=True)
    )
    claim = f"the same {sum(map(len, ours))} circles"
    return Timing(ours_s, theirs_s, len(maps), check(same, claim))


def generation(dem_path: Path, known: pd.DataFrame, count: int) -> Timing:
    """Loading the baseline's map is not timed. Our cache is, spread over a third's images.

    These few crops need only part of the cache, so it counts ten times.
    """
    rng, known = np.random.default_rng(0), within(known, [THIRD])
    with rasterio.open(dem_path) as raster:
        heights = raster.read(1, window=raster.window(-60, -60, 60, 60)).astype(np.float32)
    step_deg, boxes = THIRD.width_deg / heights.shape[1], []
    for _ in range(count):  # on whole pixels, which is all that a plain crop can cut
        box = random_view(rng, THIRD, MOON_KM, _STAGE_1).clip
        assert box
        boxes.append(Region(*(round(edge / step_deg) * step_deg for edge in box.edges)))
    with tempfile.TemporaryDirectory() as cache, open_dem(dem_path) as dem:
        dem, rows = dem.cached_in(Path(cache), [THIRD]), known.to_numpy()

        settings = _STAGE_1

        def make(box: Region) -> Sample:
            return make_sample(dem, [], rows, view_of_box(box, 256, MOON_KM), settings)

        (_, cold_s), (ours, warm_s) = (timed(lambda: [*map(make, boxes)]) for _ in range(2))
    ours_s = warm_s + max(cold_s - warm_s, 0) * 10 * count / PAPER_IMAGES
    theirs, theirs_s = timed(lambda: [baselines.generate(heights, THIRD, b, known) for b in boxes])
    likeness, near = [], []
    for sample, (image, mask) in zip(ours, theirs, strict=True):
        both = (sample.image > 0) & (image > 0)
        likeness.append(np.corrcoef(sample.image[both], image[both])[0, 1])
        for a, b in ((mask, sample.mask), (sample.mask, mask)):
            near += binary_dilation(a, np.ones((3, 3)))[b > 0].tolist()
    claim = (
        f"each pair of images correlates by {min(likeness):.3f} or more, and "
        f"{np.mean(near):.1%} of ring pixels are within 1 px"
    )
    return Timing(
        ours_s, theirs_s, count, check(min(likeness) > 0.97 and np.mean(near) > 0.97, claim)
    )


def merge(count: int) -> Timing:
    found = detections(count // 18, count, THIRD, (4, 200))  # as dense as the paper's third
    merge_duplicates(found[:10], MOON_KM, PAPER_RULE)
    ours, ours_s = timed(lambda: merge_duplicates(found, MOON_KM, PAPER_RULE))
    kept, theirs_s = timed(
        lambda: baselines.merge(as_circles(found, MOON_KM), found.confidence.values, PAPER_RULE)
    )
    same = sorted(ours.to_numpy().tolist()) == sorted(found.to_numpy()[kept].tolist())
    return Timing(ours_s, theirs_s, count, check(same, f"the same {len(ours):,} craters"))


class SurveyCost(NamedTuple):
    seconds: float  # from loading Keras to the last file written
    network_s: float
    pixels_per_ground_pixel: float  # through the network
    agreement: str


def survey(dem_path: Path, known: pd.DataFrame, region: Region) -> SurveyCost:
    network_s, network_px = 0.0, 0

    def run() -> pd.DataFrame:
        forward = Predictor.forward

        def timed_forward(self: Any, inputs: Array) -> Array:
            nonlocal network_s, network_px
            output, seconds = timed(lambda: forward(self, inputs))
            network_s += seconds
            network_px += inputs[..., 0].size
            return output

        with (
            mock.patch.object(Predictor, "forward", timed_forward),
            # One batch after another, so that the network's time is its own.
            mock.patch.object(Predictor, "each", lambda self, batches: map(self.forward, batches)),
            tempfile.TemporaryDirectory() as out,
        ):
            return find_craters(dem_path, region=region.edges, out=out, workers=1)

    found, seconds = timed(run)
    # The paper counts as Head and Povilaitis do, so the worn craters are left out of the check.
    classic = found[found.confidence >= _WORN_CONFIDENCE]
    score = score_catalogue(classic, within(known, [region]), MOON_KM, min_diameter_km=5)
    claim = (
        f"our recall is {score.recall:.1%} and precision {score.precision:.1%}, no less than "
        f"the paper's {_PAPER_RECALL:.0%} and, as derived for 5 km and more, {_PAPER_PRECISION:.0%}"
    )
    as_good = score.recall >= _PAPER_RECALL and score.precision >= _PAPER_PRECISION
    ground_px = found.attrs["area_km2"] / found.attrs["km_per_px"] ** 2
    return SurveyCost(seconds, network_s, network_px / ground_px, check(as_good, claim))


def full_size_network_s(count: int) -> float:
    """Return the seconds for each image. Untrained weights cost the same as trained ones."""
    graph = Graph(build_model(), 0, Arithmetic())
    predict = Predictor(RINGS, RINGS.network_input, graph)
    images = np.random.default_rng(0).random((count, 256, 256), np.float32)
    predict([images[0]])
    return timed(lambda: [predict([image]) for image in images])[1] / count
