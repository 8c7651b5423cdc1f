"""Catalogues that say, outside their header, which way their longitudes run."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest

from utils import InputError
from utils.data.catalogue_reading import read_catalogue, read_whole

TABLE = "longitude,latitude,diam_km\n10.5,-20,8\n200,45,120\n"
AS_EAST, AS_WEST = [10.5, -160], [-10.5, 160]


def lons(folder, text, *columns):
    (folder / "craters.csv").write_text(text, encoding="utf-8")
    return read_catalogue(folder / "craters.csv", columns).lon.tolist()


def gazetteer(first, second, header="Coordinate_System"):
    return (
        f"Feature_Name,Diameter_km,Center_Latitude,Center_Longitude,{header}\n"
        f"West,8,-20,10.5,{first}\nEast,120,45,200,{second}\n"
    )


@pytest.mark.parametrize("columns", [(), ["lon=Center_Longitude"], ["lon_west=Center_Longitude"]])
@pytest.mark.parametrize(
    ("header", "word"),
    [
        ("Coordinate_System", "Planetographic  +West  0 - 360"),
        ("Frame", "ographic +W"),
        ("Notes", "positive west"),
        ("LongitudeDirection", "PositiveWest"),
        ("lon_dir", "W"),
        ("POSITIVE_LONGITUDE_DIRECTION", "WEST"),
    ],
)
def test_a_column_that_says_west_is_obeyed_once(header, word, columns, tmp_path):
    assert lons(tmp_path, gazetteer(word, word, header), *columns) == AS_WEST
    assert header not in read_whole(tmp_path / "craters.csv", columns)


def test_a_list_that_says_east_stays_as_it_is(tmp_path):
    assert lons(tmp_path, gazetteer(*["Planetocentric +East 0 - 360"] * 2)) == AS_EAST
    assert "Coordinate_System" in read_whole(tmp_path / "craters.csv")


@pytest.mark.parametrize("words", [("+East", "+West"), ("+West", "+East")])
def test_a_list_of_both_kinds_is_refused(words, tmp_path):
    with pytest.raises(InputError, match=r"row [23].*row [23].*lon_west"):
        lons(tmp_path, gazetteer(*words, header="Frame"))


@pytest.mark.parametrize(
    "remark",
    [
        "# lon_dir = west",
        "# Longitude direction: W",
        "# Longitudes are west-positive, 0 to 360",
        "Craters of Mars (positive West)",
    ],
)
def test_a_remark_that_says_west_is_obeyed(remark, tmp_path, capsys):
    assert lons(tmp_path, f"{remark}\n{TABLE}") == AS_WEST
    assert "run west" in capsys.readouterr().err
    assert lons(tmp_path, f"{TABLE}# {remark}\n") == AS_WEST
    assert lons(tmp_path, f"{remark}\n" + TABLE.replace("10.5", "10.5 E")) == [10.5, 160]


@pytest.mark.parametrize(
    "remark",
    [
        "# west longitudes",
        "# lon: 0-360 W",
        "# Longitude increases westward",
        "# converted from +West",
        "# west positive, east negative",
    ],
)
def test_a_doubtful_remark_is_left_to_the_user(remark, tmp_path):
    with pytest.raises(InputError, match="lon_west=NAME"):
        lons(tmp_path, f"{remark}\n{TABLE}")
    assert lons(tmp_path, f"{remark}\n{TABLE}", "lon=longitude") == AS_EAST
    assert lons(tmp_path, f"{remark}\n{TABLE}", "lon_west=longitude") == AS_WEST


@pytest.mark.parametrize(
    "remark",
    [
        "# lon_dir = east",
        "# Longitudes: east positive, west negative",
        "# Craters west of longitude 210",
        "# westernmost_longitude = 10",
        "West Crater and its neighbours",
    ],
)
def test_other_uses_of_the_word_change_nothing(remark, tmp_path):
    assert lons(tmp_path, f"{remark}\n{TABLE}") == AS_EAST


@pytest.mark.parametrize("ending", ["gpkg", "xlsx"])
def test_a_gis_table_and_a_workbook_can_say_west_too(ending, tmp_path):
    table = pd.DataFrame(dict(lon=[10.5, 200], lat=[-20, 45], diam_km=[8, 120], system="+West"))
    columns = [
        np.array(table[name].tolist(), object if name == "system" else float) for name in table
    ]
    pyogrio.raw.write(tmp_path / f"craters.{ending}", None, columns, list(table))
    assert read_catalogue(tmp_path / f"craters.{ending}").lon.tolist() == AS_WEST
