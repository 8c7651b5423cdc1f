"""Files of every released format version still open, whole; no file can run code."""

import json
import os
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import MOON, ROOT, write_units

from utils import InputError, count_craters
from utils.data.catalogue_reading import read_catalogue, record_of
from utils.data.dem_opening import open_dem
from utils.network.model_folder import read_model
from utils.paper.image_sets import to_heights
from utils.paper.image_sets_opening import open_image_set
from utils.paper.kind import predictor_for
from utils.paper.rings import draw_rings
from utils.runs.recipes import Recipe
from utils.runs.results import Result

V1 = ROOT / "tests/fixtures/v1"
V2 = V1.with_name("v2")
V3 = V1.with_name("v3")
V4 = V1.with_name("v4")


@pytest.mark.parametrize("folder", [V1, V2, V3, V4])
def test_an_image_set_of_each_version(folder):
    with open_image_set(folder / "train_images.hdf5") as images:
        assert (len(images), images.size_px, images.settings["seed"]) == (3, 32, 0)
        assert images.masks[:].sum() > 0
        for index in range(3):
            np.testing.assert_array_equal(
                draw_rings(images.circles(index), 32), images.masks[index]
            )
            ground = images.view(index).circles_to_craters(images.circles(index))
            assert np.isin(ground.round(6), images.catalogue.to_numpy().round(6)).all()


def test_version_2_keeps_levels_disputed_craters_and_the_calibration():
    with open_image_set(V2 / "train_images.hdf5") as images, h5py.File(images.path) as file:
        assert np.nanmax(images.heights(0)) == pytest.approx(min(file["levels"][0], 65535))
        assert len(file["disputed"]) > 0
        assert sum(len(images.disputed_circles(index)) for index in range(3)) > 0
    assert set(read_model(V2 / "centres").record["calibration"]) >= {"slope", "intercept"}


def test_version_4_keeps_more_rasters():
    with open_image_set(V4 / "train_images.hdf5") as images:
        heights, upside_down = images.rasters(0)[8:-8, 8:-8].reshape(-1, 2).T
    assert np.corrcoef(heights, upside_down)[0, 1] < -0.99


def test_version_3_keeps_worn_craters_and_the_networks_layers():
    with open_image_set(V3 / "train_images.hdf5") as images:
        assert sum(len(images.worn_circles(index)) for index in range(3)) > 0
        assert 0 < np.mean([images.worn_labelled(index) for index in range(3)]) < 1
        assert images.worn_above_km == 3
    model = read_model(V3 / "centres")
    assert (model.knows_worn_craters, model.architecture.size_multiple_px) == (True, 4)


@pytest.mark.parametrize(
    "model", [V1 / "rings", V1 / "centres", V2 / "centres", V3 / "centres", V4 / "rings"]
)
def test_a_model_of_each_version_predicts_what_it_did(model):
    with open_image_set(min(model.parent, V3) / "train_images.hdf5") as images:
        maps = predictor_for(read_model(model))([to_heights(images.images[0])])
    np.testing.assert_allclose(maps, np.load(f"{model}_prediction.npy"), rtol=1e-4, atol=1e-6)


def test_a_catalogue_of_version_4_keeps_the_parts_of_its_mosaic(tmp_path):
    path = V4 / "mosaic/craters.csv"
    assert list(read_catalogue(path))[-3:] == ["rim_height_m", "slope_deg", "trusted_diameter_km"]
    boxes = {"fine": shapely.box(9, -47, 15, -37), "coarse": shapely.box(17, -47, 23, -37)}
    counts = count_craters(path, write_units(tmp_path / "units.gpkg", boxes))
    assert counts.complete_from_km.round(1).tolist() == [9.5, 30.9]


def test_a_catalogue_of_version_1():
    table = read_catalogue(V1 / "craters.csv")
    np.testing.assert_array_equal(table, np.genfromtxt(V1 / "craters.csv", delimiter=",")[1:])
    assert list(table) == ["lon", "lat", "diameter_km", "confidence", "depth_m"]
    assert record_of(V1 / "craters.csv")["radius_km"] == 1737.4


def test_a_catalogue_of_version_3():
    path = V3 / "craters.csv"
    np.testing.assert_array_equal(read_catalogue(path), np.genfromtxt(path, delimiter=",")[1:])
    assert list(read_catalogue(path))[-1] == "confidence_complete"
    assert record_of(path)["made_by"]["version"] == "0.2.0"


def test_a_catalogue_of_version_2():
    path = V2 / "craters.csv"
    np.testing.assert_array_equal(read_catalogue(path), np.genfromtxt(path, delimiter=",")[1:])
    assert list(read_catalogue(path))[5:] == ["major_km", "minor_km", "azimuth_deg"]
    assert record_of(path)["format_version"] == 2


@pytest.mark.parametrize(
    ("catalogue", "area"), [("plain.scc", "plain.scc"), ("plain_CRATER.shp", "plain_AREA.shp")]
)
def test_a_count_of_version_1_gives_its_own_table_again(catalogue, area):
    units = V1 / "counts/units"
    stored, again = (
        pd.read_csv(V1 / "counts/counts.csv"),
        count_craters(units / catalogue, units / area),
    )
    assert stored.craters[0] == pytest.approx(2.5, abs=0.01)  # the third lies on the outline
    columns = ["area_km2", "craters", "perimeter_km"]
    np.testing.assert_allclose(again[columns], stored[columns], rtol=1e-3)


def test_newer_truncated_and_foreign_files_are_refused(tmp_path):
    model = shutil.copytree(V1 / "rings", tmp_path / "model")
    (model / "weights.npz").write_bytes((model / "weights.npz").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_model(model)
    record = json.loads((model / "model.json").read_text())
    (model / "model.json").write_text(json.dumps({**record, "format_version": 99}))
    with pytest.raises(InputError, match="newer rimfinder"):
        read_model(model)
    model = shutil.copytree(V4 / "rings", tmp_path / "new")
    (model / "model.keras").write_bytes((model / "model.keras").read_bytes()[:900])
    with pytest.raises(InputError, match=r"model\.keras is missing or damaged"):
        read_model(model)
    path = tmp_path / "images.hdf5"
    path.write_bytes((V1 / "train_images.hdf5").read_bytes()[:9000])
    with pytest.raises(InputError, match="truncated"), open_image_set(path):
        pass
    h5py.File(path, "w").close()
    with pytest.raises(InputError, match="not a rimfinder image set"), open_image_set(path):
        pass


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_loading_runs_no_code(tmp_path, monkeypatch):
    marker = tmp_path / "ran"
    pickled = np.array([MakesAFolder(marker)])
    np.save(tmp_path / "craters.npy", pickled)
    with pytest.raises(InputError):
        read_catalogue(tmp_path / "craters.npy")
    model = shutil.copytree(V1 / "rings", tmp_path / "model")
    np.savez(model / "weights.npz", pickled)
    with pytest.raises(InputError):
        read_model(model)
    monkeypatch.setenv("GDAL_VRT_ENABLE_PYTHON", "YES")
    (tmp_path / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>{MOON}</SRS>'
        '<GeoTransform>0, 1, 0, 9, 0, -1</GeoTransform><VRTRasterBand dataType="Int16" band="1" '
        'subClass="VRTDerivedRasterBand"><PixelFunctionType>f</PixelFunctionType>'
        "<PixelFunctionLanguage>Python</PixelFunctionLanguage><PixelFunctionCode>"
        f"def f(*a, **k): __import__('os').mkdir('{marker}')</PixelFunctionCode>"
        "</VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(InputError), open_dem(tmp_path / "dem.vrt"):
        pass
    assert not marker.exists()


def test_a_record_of_version_3_tells_what_made_its_folder(tmp_path):
    shutil.copy(V3 / "run.json", tmp_path)
    (tmp_path / "model.json").touch()
    recipe = Recipe("model", {"epochs": 5}, {}, {"model_train.py": "another"})
    changes = [change.text for change in Result(tmp_path, recipe, []).changes]
    assert {"epochs = 2, not 5", "other code in model_train.py"} <= set(changes)
