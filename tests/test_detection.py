import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.feature import match_template

from utils.geometry import Rule
from utils.geometry.correlation import BinaryPicture, Template
from utils.network.slopes import encode_terrain
from utils.paper.image_scores import score_images
from utils.paper.kind import PAPER_MATCHING
from utils.paper.rings import draw_rings
from utils.paper.templates import circles_from_rings, matching_rings, ring_template

seeds = st.integers(0, 2**32 - 1)


@given(st.integers(45, 210), st.integers(45, 210), st.integers(5, 40))
def test_a_drawn_ring_comes_back(x, y, radius):
    # A network's rings are about 3 px wide, like the template.
    rings = draw_rings(np.array([[x + 0.5, y + 0.5, radius + step] for step in (-1, 0, 1)]), 256)
    found = circles_from_rings(rings, PAPER_MATCHING)
    assert found[:, :3].tolist() == [[x + 0.5, y + 0.5, radius]]


@given(seeds, st.integers(3, 12))
def test_correlations_equal_scikit_images(seed, radius):
    rng = np.random.default_rng(seed)
    lit = draw_rings(rng.uniform([0, 0, 3], [64, 64, 12], (12, 3)), 64) | (
        rng.random((64, 64)) < 0.1
    )
    lit = lit[:50].astype(float)
    ours = matching_rings(lit > 0, range(radius, radius + 1), 0.0513)
    theirs = match_template(lit, ring_template(radius).pixels.astype(float), pad_input=True)
    assert len(ours) == (theirs > 0.0513).sum() > 0
    np.testing.assert_allclose(ours[:, 3], theirs[ours[:, 1].astype(int), ours[:, 0].astype(int)])


@given(seeds, st.integers(2, 12), st.integers(2, 12))
def test_so_do_those_of_a_template_of_any_shape(seed, height_px, width_px):
    rng = np.random.default_rng(seed)
    lit, pixels = rng.random((30, 40)) < 0.3, rng.random((height_px, width_px)) < 0.5
    pixels[0, :2] = True, False
    template = Template(pixels)
    x, y, ours = BinaryPicture(lit, template).matches(template, 0.0513)
    theirs = match_template(1.0 * lit, 1.0 * pixels, pad_input=True)
    assert len(ours) == (theirs > 0.0513).sum()
    np.testing.assert_allclose(ours, theirs[y.astype(int), x.astype(int)])


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_a_blank_map_has_no_circles(value):
    assert circles_from_rings(np.full((256, 256), value), PAPER_MATCHING).shape == (0, 4)


def test_one_level_step_on_a_plain_is_not_magnified():
    terrace = np.zeros((96, 96))
    terrace[:, 48:] = 1
    assert encode_terrain(terrace, 1)[..., 0].max() < 1.2 < 3 < encode_terrain(terrace, 0).max()


@given(seeds, st.floats(0.01, 1000), st.floats(-5000, 5000))
def test_the_network_never_sees_the_vertical_scale(seed, scale, offset):
    heights = np.random.default_rng(seed).normal(0, 10, (48, 48)).cumsum(axis=0)
    heights[5:9, 20:30] = np.nan
    np.testing.assert_allclose(
        encode_terrain(heights * scale + offset, scale), encode_terrain(heights, 1), atol=1e-3
    )


def test_an_image_with_no_match_counts_and_one_with_few_craters_does_not():
    truth = np.array([[50, 50, 10], [100, 100, 10], [150, 150, 20], [1, 1, 10], [80, 20, 2.0]])
    found = np.array([[51, 50, 10, 1], [200, 30, 8, 1.0]])
    scores = score_images(
        [(found, truth), (found[:0], truth), (found, truth[:2])], 256, Rule(1.8, 1)
    )
    assert scores.recall.tolist() == [1 / 3, 0]
    assert scores.iloc[0].tolist() == [1 / 3, 0.5, 0.5, 0.5, 0.25, 0.1, 0, 0]
