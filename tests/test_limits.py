"""Which craters, ground and sizes of a catalogue a count may use."""

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, box, craters, page_data, write_units

from utils import InputError, count_craters
from utils.counting.limits import likely_complete
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region


def test_a_crater_that_holds_a_unit_or_one_of_its_parts_is_not_counted(tmp_path):
    rows = [[0, 0, 90], [0.1, 0, 3], [10, 0, 60], [20, 0, 70]]
    craters(*rows).to_csv(tmp_path / "human.csv", index=False)
    units = {
        "floor": box(-0.5, 0.5, -0.5, 0.5),
        "floors": box(9.5, 10.5, -0.5, 0.5) | box(19.5, 20.5, -0.5, 0.5),
        "half in": box(0, 3, -0.5, 0.5),
    }
    table = count_craters(tmp_path / "human.csv", write_units(tmp_path / "a.gpkg", units))
    assert table.craters[:2].tolist() == [1, 0]
    assert table.craters[2] > 1.1
    assert table.notes.str.contains("older than the unit").tolist() == [True, True, False]


def test_head_and_povilaitis_count_only_where_they_are_complete(data, tmp_path):
    head, povilaitis = data("HeadCraters.csv"), data("LROCCraters.csv")
    units = {
        "low": box(0, 30, -58, -40),
        "across": box(0, 30, -70, -50),
        "high": box(0, 30, 65, 80),
    }
    area = write_units(tmp_path / "a.gpkg", units)
    read_catalogue(povilaitis)[::-1].round(3).to_csv(tmp_path / "renamed.csv", index=False)
    both = count_craters([head, tmp_path / "renamed.csv"], area, out=tmp_path)
    assert both.n8_per_km2.notna().tolist() == [True, False, False]
    assert both.n20_per_km2.notna().all()
    ranges = [unit["ranges"][0] for unit in page_data(tmp_path)["units"]]
    assert [one["sizes_km"][0] for one in ranges] == [5, 20, 20]
    alone = count_craters(head, area, complete_from_km=1)
    assert alone[["n1_per_km2", "n8_per_km2"]].isna().all(axis=None)
    np.testing.assert_allclose(alone.n20_per_km2, both.n20_per_km2)
    small = count_craters(povilaitis, area)
    assert small.n8_per_km2.isna().all()  # it would lack every crater of 20 km and more
    assert small.area_km2[1] == pytest.approx(Region(0, 30, -60, -50).area_km2(MOON_KM), rel=1e-4)
    with pytest.raises(InputError, match=r"of the Moon .*, not of Mars"):
        count_craters(head, write_units(tmp_path / "m.gpkg", units, "IAU_2015:49900"))


def test_a_unit_beyond_all_craters_of_a_size_is_warned_of_until_limits_are_stated(tmp_path):
    small = random_craters(Region(-180, 180, -50, 50), 9000, (5, 20), seed=0)
    small = small[~Region(60, 120, 0, 50).contains(small.lon, small.lat)]
    large = random_craters(Region(-180, 180, -90, 90), 900, (20, 200), seed=1)
    pd.concat([small, large]).to_csv(path := tmp_path / "mine.csv", index=False)
    units = {"in": box(0, 20, 30, 50), "north": box(0, 20, 52, 60), "hole": box(85, 95, 25, 35)}
    area = write_units(tmp_path / "a.gpkg", units)
    warned = count_craters(path, area).notes.str.contains("beyond all .* craters of 5 to")
    assert warned.tolist() == [False, True, True]
    stated = count_craters(path, area, complete_region=(-60, 60, -50, 40), complete_from_km=6)
    assert stated.n8_per_km2.notna().tolist() == [True, False, False]
    assert stated.n5_per_km2.isna().all()
    assert stated.area_km2[0] == pytest.approx(Region(0, 20, 30, 40).area_km2(MOON_KM), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_an_unstated_limit_is_put_above_the_sizes_that_were_missed(seed):
    sizes_km = random_craters(Region(0, 9, 0, 9), 5000, (0.5, 99), seed).diameter_km.to_numpy()
    assert likely_complete(sizes_km) == (sizes_km.min(), np.inf)
    seen = np.random.default_rng(seed + 9).random(5000) < (sizes_km / 1.5) ** 4
    assert 1.4 < likely_complete(sizes_km[seen]).low_km < 3
    assert likely_complete(sizes_km[sizes_km < 2]).high_km == pytest.approx(2, rel=0.02)
