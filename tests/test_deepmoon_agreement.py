"""Agreement with files that the paper's own code wrote."""

import h5py
import numpy as np
import pandas as pd
from helpers import MOON_KM
from scipy.ndimage import binary_dilation

from utils.data.catalogue_reading import read_catalogues
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.paper.coordinates import first_order_craters
from utils.paper.image_sets import to_heights
from utils.paper.kind import PAPER_MATCHING
from utils.paper.nearest import project_nearest
from utils.paper.projection import view_of_box
from utils.paper.rings import draw_rings
from utils.paper.templates import circles_from_rings


def sample(data, name):
    return h5py.File(data(f"deepmoon_samples/{name}.hdf5"))


def test_its_test_circle(data):
    with sample(data, "sample_template_match") as file:
        found = circles_from_rings(file["pred"][:], PAPER_MATCHING)
    assert np.floor(found[:, :3]).tolist() == [[111, 54, 9]]


def test_its_635_circles(unpublished):
    with h5py.File(unpublished("data/deepmoon_samples/ring_predictions.hdf5")) as file:
        ours = [circles_from_rings(image / 255, PAPER_MATCHING) for image in file["pred_times_255"]]
        theirs = file["circles"][:]
    near = [
        (abs(np.floor(ours[i][:, :3]) - circle).max(axis=1) <= 1).any() for i, *circle in theirs
    ]
    assert len(near) == 635
    assert np.mean(near) >= 0.95
    assert sum(map(len, ours)) <= 1.02 * 635


def test_its_281_first_order_coordinates(data):
    with (
        sample(data, "sample_crater_csv") as file,
        sample(data, "sample_crater_csv_metadata") as about,
    ):
        names = file["craters/block0_items"][:].astype(str)
        theirs = pd.DataFrame(file["craters/block0_values"][:], columns=names)
        view = view_of_box(Region(*about["longlat_bounds"]), 256, MOON_KM)
    circles = theirs[["x", "y", "Radius (pix)"]].to_numpy()
    predicted = theirs[["Predicted Long", "Predicted Lat", "Predicted Radius (km)"]] * [1, 1, 2]
    assert len(circles) == 281
    np.testing.assert_allclose(first_order_craters(view, circles), predicted, atol=1e-5)
    exact_lat = view.circles_to_craters(circles)[:, 1]
    assert abs(exact_lat - theirs.Lat).max() < abs(theirs["Predicted Lat"] - theirs.Lat).max() / 10


def test_its_rings_and_terrain_lie_where_ours_do(data, unpublished):
    known = read_catalogues([data("HeadCraters.csv"), data("LROCCraters.csv")])
    on_ours, on_theirs, likeness = [], [], []
    theirs = unpublished("data/deepmoon_samples/original_images.hdf5")
    with h5py.File(theirs) as file, open_dem(data("moon_gld100_64ppd.tif")) as dem:
        for index, (image, mask) in enumerate(
            zip(file["input_images"], file["target_masks"], strict=True)
        ):
            box = Region(*file[f"longlat_bounds/img_{index:02d}"])
            view = view_of_box(box, 256, MOON_KM)
            inside = known[box.contains(known.lon, known.lat)].to_numpy()
            ours = draw_rings(view.craters_to_circles(*inside.T), 256) > 0
            on_ours += binary_dilation(ours, np.ones((3, 3)))[mask > 0].tolist()
            # Its rings stop at the padding, while ours run on.
            on_theirs += binary_dilation(mask > 0, np.ones((3, 3)))[ours & (image > 0)].tolist()
            heights = view.project(dem)
            assert (np.isfinite(heights) == (image > 0)).mean() > 0.98
            both = np.isfinite(heights) & (image > 0)
            likeness.append(np.corrcoef(heights[both], image[both])[0, 1])
    assert min(np.mean(on_ours), np.mean(on_theirs)) > 0.98
    assert np.median(likeness) > 0.98


def test_its_images_are_as_rough_as_ours_by_nearest_neighbours(data, unpublished):
    def roughness(heights):
        return np.nanmean(np.abs(np.diff(heights, 2))) / np.nanstd(heights)

    theirs = unpublished("data/deepmoon_samples/original_images.hdf5")
    ratios = []
    with h5py.File(theirs) as file, open_dem(data("moon_gld100_64ppd.tif")) as dem:
        for index, image in enumerate(file["input_images"]):
            view = view_of_box(Region(*file[f"longlat_bounds/img_{index:02d}"]), 256, MOON_KM)
            own = to_heights(image)
            ours = project_nearest(view, dem), view.project(dem)
            ours = [np.rint(x * np.nanstd(own) / np.nanstd(x)) for x in ours]  # in its levels
            ratios.append([roughness(heights) / roughness(own) for heights in ours])
            both = np.isfinite(ours[0] + own)
            assert np.corrcoef(ours[0][both], own[both])[0, 1] > 0.97
    nearest, bicubic = np.median(ratios, axis=0)
    assert abs(nearest - 1) < 0.1 < 1 - bicubic
