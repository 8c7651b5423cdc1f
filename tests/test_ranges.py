"""The diameters that date a unit, and the craters that lie in chains and clusters."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from helpers import MOON, MOON_KM, craters, write_units

from benchmarks.surfaces import PRODUCTION, Square, n1_per_km2
from utils import InputError, count_craters
from utils.counting.choosing import choose_ranges
from utils.counting.clusters import find_clusters
from utils.counting.histories import Sample, weigh
from utils.counting.limits import Sizes
from utils.counting.ranges import read_ranges
from utils.data.catalogue import to_csv
from utils.data.catalogue_reading import read_catalogue
from utils.geometry import Region


def records(table):
    return table.assign(fraction=1.0).to_records(index=False)


def fitted(square, table):
    """Return the chosen ranges, and the density in the first over the true one."""
    area_km2 = square.region.area_km2(MOON_KM)
    sample = Sample(table.diameter_km.to_numpy(), np.ones(len(table)), area_km2)
    weighed = weigh(sample, Sizes(square.low_km, area_km2**0.5), PRODUCTION)
    ranges = choose_ranges(sample, weighed, PRODUCTION)
    edges_km = np.array(ranges[0])
    expected = sample.expected(edges_km, PRODUCTION) * n1_per_km2(square.age_ga)
    return ranges, sample.numbers(edges_km) / expected


@pytest.mark.parametrize(
    ("craters_of", "age_ga", "low_km", "starts_km", "count_of_ranges"),
    [
        (Square.primaries, 1, 0.5, (0.5, 0.5), 1),
        (Square.rolled_over, 1, 0.5, (0.9, 1.5), 1),  # which ends at 1 km
        (Square.in_equilibrium, 3.5, 0.1, (0.17, 0.5), 1),  # which ends at 0.16 km
        (lambda square: square.resurfaced(3.9), 1, 0.5, (0.5, 0.5), 2),
    ],
)
def test_the_range_gives_the_true_density(craters_of, age_ga, low_km, starts_km, count_of_ranges):
    squares = [Square(lon, age_ga, low_km, 1500) for lon in range(11)]
    ranges, ratios = zip(*(fitted(square, craters_of(square)) for square in squares), strict=True)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert starts_km[0] <= np.median([some[0].low_km for some in ranges]) <= starts_km[1]
    assert np.median([len(some) for some in ranges]) == count_of_ranges


def test_ranges_are_read_as_people_type_them():
    assert read_ranges("8") == read_ranges("8.0 km -") == [(8, np.inf)]
    assert read_ranges("8 to 50 KM;.5\N{EN DASH}3") == [(0.5, 3), (8, 50)]
    for text in ("1,5-3", "3-1", "1-5; 4-9", "1-2; 3-4; 5-6", "-3", "500 m", "1-3 or 2-4", ";"):
        with pytest.raises(ValueError, match="range"):
            read_ranges(text)


def test_a_field_gives_ranges_and_a_bad_one_stops_only_its_unit(tmp_path):
    rows = [[lon + 1, 1, km] for lon in range(0, 15, 3) for km in (2, 5, 9, 12)]
    craters(*rows).to_csv(human := tmp_path / "human.csv", index=False)
    shapes = shapely.to_wkb([shapely.box(lon, 0, lon + 2, 2) for lon in range(0, 15, 3)])
    names, ranges = np.array([list("abcde"), ["4-6; 8-20", "1-10", "wide", "90-99", None]], object)
    area, fields = tmp_path / "a.gpkg", ["name", "Dated"]
    pyogrio.raw.write(area, shapes, [names, ranges], fields, geometry_type="Polygon", crs=MOON)
    table = count_craters(human, area, range_field="dated", complete_from_km=2, out=tmp_path)
    page = (tmp_path / "counts.html").read_text()
    assert all(f"range={sizes}" in page for sizes in ("[4,6]", "[8,20]", "[2,10]", "[2,66.3]"))
    assert table.notes.str.extract("(cut at 2 km|cannot be read|has no sizes|^$)")[0].tolist() == [
        *("", "cut at 2 km", "cannot be read", "has no sizes", "")
    ]
    with pytest.raises(InputError, match="no field sizes: choose one of name, Dated"):
        count_craters(human, area, range_field="sizes")


def test_chains_and_clusters_are_marked_and_random_craters_seldom():
    shares = []
    for lon in range(8):
        square = Square(lon, 3.5, 1, 200)
        area_km2 = square.region.area_km2(MOON_KM)
        primaries, secondaries = square.primaries(), square.secondaries(60)
        marked = find_clusters(records(pd.concat([primaries, secondaries])), area_km2, MOON_KM) > 0
        alone = find_clusters(records(primaries), area_km2, MOON_KM) > 0
        shares.append([some.mean() for some in (*np.split(marked, [len(primaries)]), alone)])
    of_random, of_secondaries, of_random_alone = np.mean(shares, axis=0)
    assert of_secondaries > 0.8
    assert of_random < 0.05
    assert of_random_alone < 0.02


@pytest.mark.parametrize("lon", [0, 180])
def test_clusters_are_shown_and_can_be_left_out_with_their_ground(lon, page, tmp_path):
    square = Region(lon - 2, lon + 2, -2, 1.3)
    even = np.c_[*square.lattice(30), np.full(30, 2.5)]
    chain = [[lon + 0.1 * k, 1.9, 2] for k in range(-4, 4)]
    craters(*even, *chain).to_csv(human := tmp_path / "human.csv", index=False)
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(lon - 2, -2.1, lon + 2, 2.1)})
    kept = count_craters(human, area, out=tmp_path, complete_from_km=2).iloc[0]
    assert kept.clustered_craters == 8
    assert "not random: 8 of the 38" in kept.notes
    _, _, _, (sizes_km, cluster) = pyogrio.raw.read(
        tmp_path / "units/a_CRATER.shp", columns=["Diam_km", "cluster"]
    )
    np.testing.assert_array_equal(cluster, sizes_km == 2)
    assert "rows 31 32 33 34 35 36 37 38." in (tmp_path / "units/a.scc").read_text()
    assert len(read_catalogue(tmp_path / "units/a.scc")) == 38
    page.goto((tmp_path / "counts.html").as_uri())
    assert "8 in a chain or cluster" in page.inner_text("#key")

    cut = count_craters(human, area, complete_from_km=2, without_clusters=True).iloc[0]
    assert cut.craters == pytest.approx(kept.craters - 8, abs=0.001)
    length_km = np.radians(0.7) * MOON_KM
    assert kept.area_km2 - cut.area_km2 == pytest.approx(2 * length_km + np.pi, rel=0.02)
    assert "8 craters in chains or clusters are left out" in cut.notes


def survey_of(folder, radius_km=MOON_KM, **record):
    """Write a fine survey. Half of its craters of each size are worn."""
    found = craters(*([1, 0.2 * k, km] for k, km in enumerate((0.6, 0.6, 2, 2, 7, 7), 1)))
    found = found.assign(confidence=[0.9, 0.1] * 3, depth_m=1.0, confidence_complete=0.8)
    record = {
        **dict(settings={}, radius_km=radius_km, regions=[[0, 2, 0, 2]], gaps=[]),
        **dict(trusted_diameter_km=0.4, true_km_per_px=0.04, min_confidence_complete=0.45),
        **dict(count_confidence=0.32, count_from_km=5),
        **dict(small_count_confidence=0.45, small_count_from_km=1),
    } | record
    to_csv(found, folder / "craters.csv", record)
    outline = shapely.box(0, 0, 2, 2)
    return folder / "craters.csv", write_units(folder / "a.geojson", {"a": outline}, "EPSG:4326")


@pytest.mark.parametrize(
    ("record", "options", "counted", "from_km"),
    [
        ({}, {}, 5, 1),
        ({}, {"complete_from_km": 0.5}, 5, 0.5),
        ({}, {"min_confidence": 0.32}, 3, 5),
        ({"radius_km": 3396.19}, {}, 5, 5),
        ({"small_count_confidence": None}, {}, 3, 5),
        ({"min_confidence_complete": None, "settings": {"min_confidence": 0.1}}, {}, 3, 5),
        ({"count_from_km": None, "small_count_confidence": None}, {}, 3, 0.4),
    ],
)
def test_small_worn_craters_count_but_only_tested_sizes_are_complete(
    record, options, counted, from_km, tmp_path, capsys
):
    row = count_craters(*survey_of(tmp_path, **record), **options).iloc[0]
    assert (row.craters, row.complete_from_km) == (counted, from_km)
    assert ("not been compared with an expert's" in capsys.readouterr().err) == (from_km > 0.4)


def test_an_earlier_survey_and_an_untuned_model_give_no_unfounded_age(tmp_path):
    earlier = dict(count_from_km=None, small_count_confidence=None)
    files = survey_of(tmp_path, **earlier, calibration={"experts": ["LROCCraters.csv"]})
    assert count_craters(*files).complete_from_km[0] == 5
    files = survey_of(tmp_path, **earlier, count_confidence=None)
    assert "It has no age" in count_craters(*files).notes[0]
    assert "It has no age" not in count_craters(*files, min_confidence=0.5).notes[0]
