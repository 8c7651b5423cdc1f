"""The sun of a photograph, and the turning of its tiles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from utils.geometry.views import view_around
from utils.survey.sun import UNTURNED, Sun

LON, LAT = np.random.default_rng(0).uniform(-1, 1, (2, 600))
Y, X = np.mgrid[:200:20, :200:20]


def sun_of(azimuths_deg, **options):
    return Sun(LON, LAT, 0.9 * np.exp(1j * np.radians(azimuths_deg)), np.full(600, 0.8), **options)


@given(st.floats(0, 360), st.floats(0, 360))
def test_a_tile_is_turned_until_the_sun_is_on_its_right(azimuth_deg, rotation_deg):
    view = replace(view_around(0, 0, 0.3, 200, 1737.4), rotation_deg=rotation_deg)
    (turns,) = np.unique(sun_of(np.full(600, azimuth_deg)).quarter_turns(view, X, Y))
    lon, lat = view.to_ground(X, Y)
    sunward = lon * np.sin(np.radians(azimuth_deg)) + lat * np.cos(np.radians(azimuth_deg))
    down, across = np.gradient(np.rot90(sunward, turns))
    assert across.mean() > 0.99 * abs(down.mean())


def test_hills_among_craters_leave_the_sun_but_a_seam_changes_it():
    points = np.array([-0.7, 0.7]), np.zeros(2)
    hilly = sun_of(np.where(np.arange(600) % 3, 270, 90))
    assert np.angle(hilly.at(*points), deg=True) == pytest.approx([-90, -90])
    mosaic = sun_of(np.where(LON < 0.3, 270, 90))
    assert np.angle(mosaic.at(*points), deg=True) == pytest.approx([-90, 90])
    assert "the west (an azimuth of 270°), but opposite for 3" in mosaic.in_words(
        is_placeless=False
    )


def test_a_stated_sun_wins_and_is_doubted_if_it_makes_hills_of_craters():
    sun = sun_of(np.full(600, 270), stated_deg=90)
    assert not sun.quarter_turns(view_around(0, 0, 0.3, 200, 1737.4), X, Y).any()
    assert "Warning" in sun.in_words(is_placeless=False)
    assert "Warning" not in replace(sun, stated_deg=250).in_words(is_placeless=False)


def test_with_no_craters_no_sun_is_claimed():
    sun = Sun(*np.empty((4, 0)))
    assert sun.azimuth_deg is None
    assert (sun.quarter_turns(view_around(0, 0, 0.3, 200, 1737.4), X, Y) == UNTURNED).all()
