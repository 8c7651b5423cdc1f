"""What a count writes beside its table."""

import numpy as np
import pyogrio.raw
import pytest
import shapely
from helpers import craters, write_raster, write_units
from pages import write_survey

from utils import InputError, count_craters
from utils.pages.backdrop import read_backdrop

FOUND = craters([6, 0, 30], [4, 0, 24], [2, 0, 20], [9, 0, 10], [1, -1, 8], [11, 0, 3]).assign(
    confidence=[0.9, 0.3, 0.9, 0.9, 0.9, 0.9]
)


@pytest.fixture
def report(land, tmp_path):
    return write_survey(tmp_path / "survey", land["dem"], FOUND)


def test_doubtful_craters_lie_beside_the_pair_with_their_scores(report, tmp_path):
    count_craters(report.with_name("craters.csv"), out=tmp_path)
    fields = {
        name: pyogrio.raw.read(tmp_path / f"units/all_{name}.shp", columns=["Diam_km", "score"])[3]
        for name in ("CRATER", "DOUBTFUL")
    }
    np.testing.assert_allclose(fields["DOUBTFUL"], [[24], [0.3]])
    np.testing.assert_allclose(fields["CRATER"], [[30, 20, 10, 8, 3], [0.9] * 5])


def test_units_are_shown_on_the_surveys_own_terrain_or_on_one_that_is_named(land, report, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(1, -1, 3, 1)})

    def tiles(catalogue, **options):
        count_craters(catalogue, area, out=tmp_path / "o", overwrite=True, **options)
        return read_backdrop(tmp_path / "o/counts.html").tiles

    own = read_backdrop(report).tiles
    assert tiles(report.with_name("craters.csv")) == own
    assert tiles(land["catalogues"][0], terrain=report) == own
    assert tiles(land["catalogues"][0], terrain=land["dem"])
    heights = np.random.default_rng(0).normal(0, 500, (64, 64)).astype("f4")
    far = write_raster(tmp_path / "far.tif", heights, (50, 52, 0, 2))
    with pytest.raises(InputError, match="shows none of the units"):
        tiles(land["catalogues"][0], terrain=far)
    other = write_survey(tmp_path / "other", far, FOUND[:0], (50, 52, 0, 2))
    other.replace(report)
    assert not tiles(report.with_name("craters.csv"))


def test_the_methods_keep_every_units_notes_and_the_terminal_the_first(report, tmp_path, capsys):
    beyond = {f"unit {k}": shapely.box(20 + k, 0, 21 + k, 1) for k in range(12)}
    area = write_units(tmp_path / "a.gpkg", {"near": shapely.box(1, -1, 3, 1), **beyond})
    count_craters(report.with_name("craters.csv"), area, out=tmp_path / "o")
    methods = (tmp_path / "o/methods.md").read_text()
    assert all(f"Notes on {name!r}" in methods for name in beyond)
    assert capsys.readouterr().err.count("'unit ") == 10
