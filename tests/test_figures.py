"""A dated count's figures, and the panel of its page."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from cartopy.mpl.gridliner import Gridliner
from helpers import MOON_KM, craters, write_raster, write_units
from matplotlib.figure import Figure
from matplotlib.text import Text
from pages import click, drawing, key_of, spot, write_edits

from utils import count_craters
from utils.counting import figures
from utils.counting.dating import Craterstats
from utils.data.dem_opening import open_dem
from utils.geometry import Region, unit_vectors
from utils.geometry.outline import outline_of_regions
from utils.geometry.views import view_of_region
from utils.pages.backdrop import backdrop_of
from utils.pages.charts import chart_of
from utils.pages.maps import add_map

NAMES = ["young $a$", "b", "c", "old", "empty"]


@pytest.fixture(scope="module")
def dated(on_path, land, tmp_path_factory):
    """Four units with ever more craters of 2 to 6 km, and one with none."""
    folder, rows, drawn = tmp_path_factory.mktemp("dated"), [], {}
    units = {name: shapely.box(2.4 * k, -1, 2.4 * k + 2, 1) for k, name in enumerate(NAMES)}
    for k, number in enumerate([6, 9, 12, 16]):
        lon, lat = Region(2.4 * k + 0.2, 2.4 * k + 1.8, -0.8, 0.4).lattice(number)
        rows += list(np.c_[lon, lat, 2 * np.linspace(0.06, 0.98, len(lon)) ** -0.4])
    craters(*rows, [1, -0.9, 1]).to_csv(folder / "human.csv", index=False)
    corners = [[0.5, 0.6], [1.5, 0.6], [1.5, 0.9], [0.5, 0.9]]
    edits = write_edits(folder / "e.json", {"action": "leave out", "corners": corners})
    files = folder / "human.csv", write_units(folder / "a.gpkg", units)
    options = dict(chronology="MoonNeukum83", complete_from_km=2, edits=edits, terrain=land["dem"])
    save_figure = figures.save_figure

    def save_two(figure, path):
        drawn[name := path.stem.removesuffix("_MoonNeukum1983")] = figure
        if name in ("young_a", "map-of-units"):
            save_figure(figure, path)

    with pytest.MonkeyPatch.context() as patch:
        # Each would start Craterstats again, and tests/test_ages.py has both.
        patch.setattr(Craterstats, "draw", lambda *_: {})
        patch.setattr(Craterstats, "version", "")
        patch.setattr(figures, "save_figure", save_two)
        table = count_craters(*files, out=folder / "o", **options)
    return SimpleNamespace(out=folder / "o", table=table, drawn=drawn, files=files, options=options)


def words_of(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def span_of(row):
    return f"{row.age_low_ga:#.3g} to {row.age_high_ga:#.3g} Ga"


def test_a_units_figure_has_its_craters_to_scale_and_its_age(dated):
    row, figure = dated.table.iloc[0], dated.drawn["young_a"]
    pdf = (dated.out / "figures/young_a_MoonNeukum1983.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) * 25.4 / 72 == pytest.approx(170)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    for words in [
        NAMES[0],
        f"Model age: {span_of(row)} (95% range)",
        f"Isochron of {row.age_ga:#.3g} Ga",
        f"From: {row.age_craters:.0f} craters between {row.age_from_km:g} and {row.age_to_km:g} km",
        "Corrected by hand",
        f"Craters that gave the age ({row.age_craters:.0f})",
        "Other craters (1)",
        f"Left out: {row.left_out_km2:.0f} km²",
        "\nN\n",
    ]:
        assert words in words_of(figure)

    ground, plot = figure.axes
    dating, others = (lines for lines in ground.collections if "aters" in lines.get_label())
    assert dating.get_linewidth() > 3 * others.get_linewidth()  # so they differ in grey
    (bar,) = (artist for artist in ground.artists if hasattr(artist, "size_bar"))
    bar_km = float(bar.txt_label.get_text().removesuffix(" km"))
    km_per_unit = bar_km / bar.size_bar.get_children()[0].get_width()
    sides_km = [km_per_unit * np.ptp(rim, axis=0) for rim in dating.get_segments()]
    wanted_km = pd.read_csv(dated.files[0]).query("lon < 2 and diameter_km >= 2").diameter_km
    np.testing.assert_allclose(sides_km, np.c_[wanted_km, wanted_km], rtol=0.01)
    (isochron,) = (line for line in plot.lines if line.get_label().startswith("Isochron"))
    assert isochron.get_ydata()[0] == pytest.approx(row.age_craters / row.area_km2, rel=0.15)


def test_all_units_are_drawn_by_age_unless_plots_are_declined(dated, tmp_path, monkeypatch):
    assert f"under {dated.table.age_high_ga[4]:#.3g} Ga" in words_of(dated.drawn["empty"])
    *aged, empty = dated.drawn["map-of-units"].axes[0].patches
    greys = [np.dot(patch.get_facecolor()[:3], [0.3, 0.59, 0.11]) for patch in aged]
    assert dated.table.age_ga[:4].is_monotonic_increasing
    assert (np.diff(greys) < -0.1).all()
    assert empty.get_hatch()
    monkeypatch.setattr(Craterstats, "version", "")
    count_craters(*dated.files, out=tmp_path, plots=False, **dated.options)
    assert not list(tmp_path.rglob("*.pdf"))
    assert ".pdf" not in (tmp_path / "counts.html").read_text()


@pytest.mark.parametrize(
    ("edges", "lon", "lat"), [((-180, 180, -90, -60), 40, -84), ((90, 290, -80, 80), 181, 45)]
)
def test_a_figures_terrain_lies_under_its_craters(edges, lon, lat, tmp_path):
    """It is a pit on a slope, at a pole and on a grid that the figure projects anew."""
    places = unit_vectors(*np.meshgrid(np.arange(0.25, 360, 0.5), np.arange(89.75, -90, -0.5)))
    from_pit_km = MOON_KM * np.linalg.norm(places - unit_vectors(lon, lat), axis=-1)
    heights = (3000 * places[..., 0] - 900 * np.exp(-((from_pit_km / 25) ** 2))).astype("f4")
    path = write_raster(tmp_path / "dem.tif", heights, (0, 360, -90, 90))
    whole = outline_of_regions([Region(*edges)])
    with open_dem(path, assume_heights=True, nodata="off", repair=False) as dem:
        backdrop = backdrop_of(dem, chart_of(whole, 8, MOON_KM), whole)
    view = backdrop.view_of(outline_of_regions([Region(lon - 40, lon + 19, lat - 4, lat + 9)]), 300)
    greys = backdrop.greys_in(view)
    rows, columns = np.nonzero(np.abs(greys - 0.5) > 0.45)
    middle_px = columns.mean() + 0.5, rows.mean() + 0.5
    np.testing.assert_allclose(middle_px, view.to_pixels(lon, lat), atol=1.5)


def test_a_map_across_the_antimeridian_labels_each_line_once():
    figure, view = Figure(), view_of_region(Region(160, 200, 10, 40), 20, MOON_KM)
    add_map(figure, (0.1, 0.1, 0.8, 0.8), np.zeros((view.height_px, view.width_px)), view)
    figure.draw_without_rendering()
    (grid,) = figure.findobj(Gridliner)
    labels = [label.get_text() for label in grid.label_artists if label.get_visible()]
    assert sorted(labels) == sorted(
        ["170° E", "180°", "170° W", *(f"{lat}° N" for lat in range(10, 40, 5))]
    )


def test_the_panel_is_a_summary_that_a_small_screen_holds(dated, page):
    page.set_viewport_size({"width": 1366, "height": 650})
    page.goto((dated.out / "counts.html").as_uri())
    row = dated.table.iloc[0]
    assert page.inner_text("#dates .age") == f"{span_of(row)} (95% range)"
    assert "Corrected by hand" in page.inner_text("#notes")
    panel = page.locator("aside").bounding_box()
    for selector, bottom in [("#notes", panel["height"]), ("#save", 650)]:
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] <= bottom
    for link in page.locator("#links a").all():
        assert (dated.out / link.get_attribute("href")).is_file()
    assert page.locator("#links a").count() == 2

    number = f"{row.age_craters:.0f}"
    assert key_of(page) == [
        "1 too small to count",
        f"{number} counted",
        f"{number} of those gave the age",
    ]
    assert page.inner_text("#dates").count(f"{number} craters") == 3
    assert "under 2 km are too small to count: the catalogue" in page.inner_text("#small")
    assert page.inner_text("aside").count("own uncertainty") == 1
    page.click("#list >> text=empty")
    assert page.inner_text("#values tr:has-text('N(5)') td") == "no craters"
    assert not re.search(r"\de[-+]\d| Ma\b", page.inner_text("aside"))


def test_the_chosen_unit_shows_its_ground_and_a_correction_foretells_no_age(dated, page):
    def is_coloured(lon, lat):
        return np.ptp(drawing(page).getpixel(tuple(map(int, spot(page, lon, lat))))[:3]) > 30

    page.goto((dated.out / "counts.html").as_uri())
    assert (is_coloured(0.3, 0.7), is_coloured(2.7, 0.7)) == (False, True)
    click(page, 2.7, 0.7)
    assert (is_coloured(0.3, 0.7), is_coloured(2.7, 0.7)) == (True, False)

    crater = pd.read_csv(dated.files[0]).query("2.4 < lon < 4.4").iloc[0]
    click(page, crater.lon, crater.lat)
    page.keyboard.press("r")
    assert "chooses the diameters afresh" in page.inner_text("#outdated")
    assert page.is_visible("#outdated")
    assert page.locator("#dates .outdated").count() == 4
    assert "0 of those gave the age" in key_of(page)
