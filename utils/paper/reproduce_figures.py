"""The paper's figures 1 to 3: an image with its target, the network, and the craters."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle
from scipy.special import expit

from ..geometry import Array, Region, match, place_in_words
from ..geometry.views import view_of_region
from ..network.backend import keras
from ..old_models import build_released_unet
from ..pages.figures import BLUE, DARK_BLUE, ORANGE, PINK, YELLOW, save_figure
from ..pages.maps import add_map, add_scale, draw_rims
from ..pages.shading import shaded_relief
from .reproduce_study import Study
from .scores import is_matched

_PATCH_DEG = 16
_MEDIAN_CRATERS = 21  # in an image of the paper's


def show_image(axes: Axes, pixels: Array, side_px: int, title: str) -> None:
    axes.imshow(pixels, cmap="gray", extent=(0, side_px, side_px, 0), interpolation="antialiased")
    axes.set(title=title, xlabel="x (px)", ylabel="y (px)", xlim=(0, side_px), ylim=(side_px, 0))


def show_circles(axes: Axes, circles: Array, label: str, colour: str, line: str) -> None:
    for x, y, radius in circles[:, :3]:
        axes.add_patch(Circle((x, y), radius, fill=False, color=colour, ls=line, lw=1.2))
    axes.plot([], [], color=colour, ls=line, label=label)


def predict_one(study: Study, rasters: Array) -> tuple[Array, Array]:
    """Return the network's map, from 0 to 1, and the circles in it."""
    maps = study.predict([rasters])[0]
    is_chance = 0 <= maps[..., 0].min() <= maps[..., 0].max() <= 1  # or else it is log-odds
    shown = maps[..., 0] if is_chance else expit(maps[..., 0])
    return shown, study.circles_in(maps)


def sample(study: Study, path: Path) -> None:
    images = study.images("validation")
    counts = np.array([len(images.circles(index)) for index in range(min(len(images), 30))])
    index = int(np.abs(counts - _MEDIAN_CRATERS).argmin())
    image, view, known = images.images[index], images.view(index), images.circles(index)
    prediction, found = predict_one(study, images.rasters(index))
    new = np.delete(found, match(found[:, :3], known, study.settings.duplicates)[0], axis=0)
    shown = {"Image": image, "Target": images.masks[index], "Both": image, "Prediction": prediction}
    for number, name in enumerate(images.settings.get("more_rasters", ()), 1):
        shown[f"Raster {number + 1}: {name}"] = np.nan_to_num(images.rasters(index)[..., number])
    figure = Figure(figsize=(3.75 * len(shown), 4.7), layout="constrained")
    panels = figure.subplots(1, len(shown))
    for axes, (title, pixels) in zip(panels, shown.items(), strict=True):
        show_image(axes, pixels, images.size_px, title)
    show_circles(panels[2], known, "in the human catalogues", BLUE, "solid")
    show_circles(panels[2], new, "found by the network, but not in them", ORANGE, "dashed")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    add_scale(panels[0], view.km_per_px)
    place = place_in_words(view.lon, view.lat, 0)
    figure.suptitle(f"Image {index}: {place}, {view.km_per_px:.2f} km/px")
    save_figure(figure, path)


def comparison(study: Study, path: Path) -> None:
    found, truth, region = study.craters("test"), study.truth("test"), study.region("test")
    assert region
    (lon, lat), half = region.centre, _PATCH_DEG / 2
    patch = Region(lon - half, lon + half, lat - half, lat + half).overlaps(region)[0]
    view = view_of_region(patch, 800, study.radius_km)
    heights = view.project(study.terrain(patch))
    matched = is_matched(found, truth, study.radius_km)
    recovered = is_matched(truth, found, study.radius_km)
    panels = {
        "Detected": [
            ("matched", found[matched], BLUE, "-"),
            ("new", found[~matched], ORANGE, "--"),
        ],
        "Human catalogues": [
            ("matched", truth[recovered], BLUE, "-"),
            ("missed", truth[~recovered], YELLOW, "-."),
        ],
        "Terrain": [],
    }
    figure = Figure(figsize=(18, 6.8))
    for number, (title, layers) in enumerate(panels.items()):
        place = 0.035 + 0.328 * number, 0.12, 0.295, 0.78
        axes = add_map(figure, place, shaded_relief(heights), view)
        for label, craters, colour, line in layers:
            inside = craters[patch.contains(craters.lon, craters.lat)]
            style = dict(label=f"{label} ({len(inside)})", color=colour, ls=line, lw=1.2)
            draw_rims(axes, view, inside, **style)
        figure.text(0.1825 + 0.328 * number, 0.915, title, ha="center", size="large")
        if layers:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), ncols=2, frameon=False)
    figure.suptitle(f"The middle of the test region ({patch}), matched by the paper's rule")
    save_figure(figure, path)


_KINDS = {
    "InputLayer": ("input", "white"),
    "Conv2D": ("convolution", BLUE),
    "MaxPooling2D": ("2 × 2 max pooling", ORANGE),
    "UpSampling2D": ("2 × 2 upsampling", PINK),
    "Concatenate": ("joined with a copy (dashed)", "0.7"),
    "Dropout": ("dropout", DARK_BLUE),
}
_OTHER = ("another layer", YELLOW)
_PAPERS = dict(output="rings", filters=112, depth=3, kernel_px=3, dropout=0.15)
_SIDE_PX = 256


def network(study: Study, path: Path) -> None:
    shown = {
        "The paper's network": _with_size(build_released_unet(_PAPERS)),
        "This study's": _with_size(study.model.load()),
    }
    figure = Figure(figsize=(14, 9), layout="constrained")
    for axes, (title, built) in zip(figure.subplots(2), shown.items(), strict=True):
        _draw(axes, built.operations)
        axes.set_title(f"{title}: {built.count_params():,} parameters")
    names = {type(layer).__name__ for built in shown.values() for layer in built.operations}
    kinds = [*_KINDS.values(), _OTHER] if names - set(_KINDS) else _KINDS.values()
    keys = [Patch(label=label, fc=colour, ec="black") for label, colour in kinds]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    save_figure(figure, path)


def _with_size(network: Any) -> Any:
    """Build the same layers for images of one size, so that each knows the size of its maps."""
    config = network.get_config()
    image = config["layers"][0]["config"]
    _, side_px, _, channels = image["batch_shape"]
    image["batch_shape"] = (None, side_px or _SIDE_PX, side_px or _SIDE_PX, channels)
    return keras.Model.from_config(config)


def _draw(axes: Axes, layers: list[Any]) -> None:
    """Draw a box for each layer's output, with its number of maps above it."""
    sides = sorted({layer.output.shape[1] for layer in layers}, reverse=True)
    most = max(layer.output.shape[-1] for layer in layers)
    places = {id(x.output): (k, sides.index(x.output.shape[1])) for k, x in enumerate(layers)}
    for layer in layers:
        (x, y), maps = places[id(layer.output)], layer.output.shape[-1]
        width, height = 0.08 + 0.6 * np.sqrt(maps / most), 0.66 * 0.78**y
        colour = _KINDS.get(type(layer).__name__, _OTHER)[1]
        corner = x - width / 2, y - height / 2
        axes.add_patch(Rectangle(corner, width, height, fc=colour, ec="black", zorder=2))
        axes.text(x, y - height / 2 - 0.03, str(maps), ha="center", va="bottom", size=9)
        for source in layer.input if isinstance(layer.input, list) else [layer.input]:
            from_x, from_y = places[id(source)]
            line = "dashed" if x - from_x > 1 else "solid"
            axes.plot([from_x, x], [from_y, y], color="0.4", ls=line, lw=1, zorder=1)
    axes.set_yticks(range(len(sides)), [f"{side} × {side}" for side in sides])
    axes.set(xlim=(-1, len(layers)), ylim=(len(sides) - 0.6, -0.6), ylabel="Size of a map (px)")
    axes.set_xlabel("Layer, with its number of maps above it")
