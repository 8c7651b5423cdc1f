"""Craters drawn on shaded relief."""

from collections.abc import Mapping
from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import pandas as pd
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..catalogue._table import rims
from ..geometry._sphere import Array, Region
from ..terrain._dem import Dem
from ..views._image_set import ImageSet
from ..views._images import to_heights
from ..views._view import View, view_of_region
from ._pictures import BLUE, ORANGE, save_figure

_MAP_PX = 1200
_LEAST_DRAWN_PX = 3  # smaller rims would only hide the terrain


def shaded_relief(heights: Array) -> Array:
    """Light the terrain from the upper left, with a contrast that suits any vertical scale."""
    down, across = np.gradient(heights)
    facing = across + down
    typical = np.nanmean(np.abs(facing)) if np.isfinite(facing).any() else 0
    return 0.5 + 0.5 * np.tanh(facing / (4 * typical or 1))


def crater_map(
    heights: Array, view: View, layers: Mapping[str, pd.DataFrame], title: str, path: Path
) -> None:
    """Draw one or two catalogues on a view's terrain, with a grid of degrees if north is up."""
    radius_m, m_per_px = 1000 * view.radius_km, 1000 * view.km_per_px
    globe = ccrs.Globe(semimajor_axis=radius_m, semiminor_axis=radius_m, ellipse=None)
    projection = ccrs.Orthographic(view.lon, view.lat, globe=globe)
    origin_px, to_metres = np.array([view.centre_x_px, view.centre_y_px]), [m_per_px, -m_per_px]
    corners_px = np.array([[0, view.height_px], [view.width_px, 0]])
    extent_m = tuple(((corners_px - origin_px) * to_metres).T.ravel())

    shape = np.clip(view.height_px / view.width_px, 0.3, 1.1)
    figure = Figure(figsize=(10, 9.4 * shape + 1.2))
    axes: GeoAxes = figure.add_axes(
        (0.06, 0.75 / figure.get_figheight(), 0.92, 1 - 1.2 / figure.get_figheight()),
        projection=projection,
    )
    axes.imshow(
        shaded_relief(heights), cmap="gray", vmin=0, vmax=1, extent=extent_m, origin="upper"
    )
    least_km = _LEAST_DRAWN_PX * view.km_per_px * max(heights.shape) / _MAP_PX
    styles = (ORANGE, "solid"), (BLUE, "dashed")
    for (label, craters), (colour, line) in zip(layers.items(), styles, strict=False):
        drawn = craters[craters.diameter_km >= least_km]
        label += f" (those of {least_km:.2g} km and more)" if len(drawn) < len(craters) else ""
        rims_px = np.stack(view.to_pixels(*rims(drawn, view.radius_km)), axis=-1)
        rims_m = (rims_px - origin_px) * to_metres
        axes.add_collection(
            LineCollection(list(rims_m), label=label, color=colour, ls=line, lw=0.9), autolim=False
        )
    axes.set(xlim=extent_m[:2], ylim=extent_m[2:])
    if not view.rotation_deg:
        axes.gridlines(
            ccrs.PlateCarree(globe=globe), draw_labels=["left", "bottom"], color="white", alpha=0.25
        )
    figure.suptitle(title.replace("$", r"\$"), y=1 - 0.12 / figure.get_figheight())
    figure.legend(loc="lower center", ncols=2, frameon=False)
    save_figure(figure, path)


def region_map(
    dem: Dem, region: Region, craters: pd.DataFrame, path: Path, known: pd.DataFrame | None = None
) -> None:
    """Draw a region as seen from above its centre; of a whole body, that is one side."""
    view = view_of_region(region, _MAP_PX, dem.radius_km)
    crater_map(view.render(dem), view, _layers(craters, known), f"{dem.path.name}: {region}", path)


def image_map(images: ImageSet, craters: pd.DataFrame, path: Path) -> None:
    """Draw a catalogue on a widish image of the set that it came from."""
    by_width = sorted(range(min(len(images), 40)), key=lambda index: images.view(index).km_per_px)
    index = by_width[len(by_width) * 3 // 4]
    title = f"{images.settings['dem']}: image {index} of {images.path.name}"
    layers = _layers(craters, images.catalogue)
    crater_map(to_heights(images.images[index]), images.view(index), layers, title, path)


def _layers(found: pd.DataFrame, known: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    return {"found": found} if known is None or known.empty else {"found": found, "known": known}
