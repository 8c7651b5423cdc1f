"""Craters drawn on shaded relief, or on their photograph."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..data.catalogue import rims
from ..geometry import Array, Region, travel, unit_vectors, wrap_longitude
from ..geometry.stereographic import Stereographic
from ..geometry.views import View, view_of_region
from .charts import Chart, Degrees
from .figures import BLUE, ORANGE, YELLOW, save_figure
from .shading import grey_scale

# Matplotlib and Cartopy load when a map is drawn, so that workers need not wait for them.
if TYPE_CHECKING:
    from cartopy.crs import Projection
    from cartopy.mpl.geoaxes import GeoAxes
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    from ..data.dem import Dem

_MAP_PX = 1200
_LEAST_DRAWN_PX = 3  # smaller rims would only hide the terrain


class Layer(NamedTuple):
    label: str
    craters: pd.DataFrame
    colour: str
    line: str = "solid"
    width: float = 0.9


def _units_per_px(view: View) -> float:
    """Cartopy's grid is in degrees, and its other maps are in metres."""
    if isinstance(view, Degrees):
        return float(np.degrees(view.km_per_px / view.radius_km))
    return 1000 * view.km_per_px


def to_map(view: View, points_px: Array) -> Array:
    """Return where pixels lie on the axes that `add_map` made."""
    return (points_px - [view.centre_x_px, view.centre_y_px]) * [1, -1] * _units_per_px(view)


def add_map(
    figure: "Figure",
    place: tuple[float, float, float, float],
    greys: Array,
    view: View,
    *,
    is_placed: bool = True,
) -> "GeoAxes":
    """Add a picture of a view to a figure, with its scale, and its grid and north if it has any."""
    import cartopy.crs as ccrs

    radius_m = 1000 * view.radius_km
    globe = ccrs.Globe(semimajor_axis=radius_m, semiminor_axis=radius_m, ellipse=None)
    projection: ccrs.Projection
    if isinstance(view, Degrees):
        projection = ccrs.PlateCarree(view.lon, globe=globe)
    elif isinstance(view, Stereographic):
        projection = ccrs.Stereographic(view.lat, view.lon, globe=globe)
    else:
        projection = ccrs.Orthographic(view.lon, view.lat, globe=globe)
    extent = tuple(to_map(view, np.array([[0, view.height_px], [view.width_px, 0]])).T.ravel())
    axes: GeoAxes = figure.add_axes(place, projection=projection)
    axes.imshow(
        greys,
        cmap="gray",
        vmin=0,
        vmax=1,
        extent=extent,
        origin="upper",
        interpolation_stage="data",  # resampling colours takes several times the memory
    )
    axes.set_xlim(*np.clip(extent[:2], *projection.x_limits))
    axes.set_ylim(*np.clip(extent[2:], *projection.y_limits))
    across_px = view.width_px / 2 + np.array([-0.5, 0.5])
    left, right = unit_vectors(*view.to_ground(across_px, np.full(2, view.height_px / 2)))
    km_per_px = view.radius_km * float(np.linalg.norm(right - left))
    is_curved = view.width_px * view.km_per_px > view.radius_km / 2
    add_scale(axes, km_per_px / _units_per_px(view), " at the centre" if is_curved else "")
    if is_placed:
        _add_north(axes, view)
    if is_placed and not view.rotation_deg:  # Cartopy's projection cannot be turned
        _add_grid(axes, view, ccrs.PlateCarree(view.lon, globe=globe))
    return axes


def _add_grid(axes: "GeoAxes", view: View, degrees: "Projection") -> None:
    """Longitudes run from the view's own, as Cartopy mislabels a map on which they jump."""
    from cartopy.mpl.ticker import LatitudeFormatter, LongitudeLocator
    from matplotlib.ticker import FuncFormatter

    def in_words(east_deg: float, _: int) -> str:
        lon = round(float(wrap_longitude(view.lon + east_deg)), 7)
        side = "" if abs(lon) in (0, 180) else " E" if lon > 0 else " W"
        return f"{abs(lon):.10g}°{side}"

    across, down = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 1, 21))
    lon, _ = view.to_ground(across * view.width_px, down * view.height_px)
    lon = view.lon + wrap_longitude(lon - view.lon)
    meridians = LongitudeLocator(nbins=6).tick_values(np.nanmin(lon), np.nanmax(lon))
    axes.gridlines(
        degrees,
        xlocs=np.unique(wrap_longitude(meridians - view.lon)),
        draw_labels=["left", "bottom"],
        xformatter=FuncFormatter(in_words),
        yformatter=LatitudeFormatter(degree_symbol="° "),
        rotate_labels=False,
        x_inline=False,
        y_inline=False,
        color="#ccc",
        alpha=0.5,
    ).set_zorder(0.5)  # over the terrain, and under all else


def add_scale(axes: "Axes", km_per_unit: float, where: str = "") -> None:
    """Add a scale bar. A unit is that of the axes, such as a pixel."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    width = np.ptp(axes.get_xlim())
    most_km = width * km_per_unit / 5
    power_km = 10 ** np.floor(np.log10(most_km))
    km = max(step * power_km for step in (1, 2, 5) if step * power_km <= most_km)
    label = f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    style = dict(loc="lower left", pad=0.4, borderpad=0.6, sep=4, zorder=10)
    style["size_vertical"] = 0.003 * width
    axes.add_artist(AnchoredSizeBar(axes.transData, km / km_per_unit, label + where, **style))


def _add_north(axes: "GeoAxes", view: View) -> None:
    """It shows north at the picture's middle. Round a pole north is every way, so that is named."""
    middle_px = np.array([view.width_px, view.height_px]) / 2
    lon, lat = view.to_ground(*middle_px)
    pole_px = np.array(view.to_pixels(0, np.copysign(90, lat)))
    if not isinstance(view, Degrees) and (np.abs(pole_px - middle_px) < 0.6 * middle_px).all():
        pole, name = to_map(view, pole_px), "North pole" if lat > 0 else "South pole"
        axes.plot(*pole, marker="P", color="black", markerfacecolor="white", zorder=10)
        box = dict(facecolor="white", edgecolor="none", alpha=0.8, pad=1)
        axes.annotate(name, pole, (0.8, 0.8), textcoords="offset fontsize", bbox=box, zorder=10)
        return
    x, y = view.to_pixels(*travel(lon, lat, 0, np.array([0, view.km_per_px / view.radius_km])))
    angle_deg = np.degrees(np.arctan2(y[0] - y[1], x[1] - x[0]))
    arrow, disc = (dict(boxstyle=shape, facecolor="white") for shape in ("rarrow", "circle"))
    style = dict(ha="center", va="center", zorder=10, xycoords="axes fraction")
    style |= dict(xy=(1, 1), textcoords="offset fontsize")
    axes.annotate("   ", xytext=(-2, -4.2), rotation=angle_deg, bbox=arrow, **style)
    axes.annotate("N", xytext=(-2, -1.6), bbox=disc, **style)


def draw_rims(axes: "GeoAxes", view: View, craters: pd.DataFrame, **style: Any) -> None:
    from matplotlib.collections import LineCollection

    rims_px = np.stack(view.to_pixels(*rims(craters, view.radius_km)), axis=-1)
    if isinstance(view, Degrees):  # a rim is broken where the grid is cut
        is_cut = np.abs(np.diff(rims_px[..., 0])) * _units_per_px(view) > 180
        rims_px[:, 1:][is_cut] = np.nan
    # A quarter of its points make a small rim round, and a PDF file that much quicker to write.
    is_small = craters.diameter_km.to_numpy() < view.width_px * view.km_per_px / 100
    is_small &= np.isfinite(rims_px).all(axis=(1, 2))
    lines = to_map(view, rims_px)
    axes.add_collection(LineCollection([*lines[~is_small], *lines[is_small, ::4]], **style), False)


def draw_ground(axes: "GeoAxes", view: Chart, ground: shapely.Geometry, **style: Any) -> "Patch":
    """Draw an outline in degrees, with its holes."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Line

    shape = view.outline(ground).simplify(0.05).normalize()  # its holes then run the other way
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shape)))
    line = Line.make_compound_path(*(Line(to_map(view, ring), closed=True) for ring in rings))
    return axes.add_artist(PathPatch(line, **style))


def crater_map(
    greys: Array,
    view: View,
    layers: Sequence[Layer],
    title: str,
    path: Path,
    *,
    is_placed: bool = True,
    outline: shapely.Geometry | None = None,
) -> None:
    """Draw craters on a view's terrain, with the first layer on top."""
    from matplotlib.figure import Figure

    height = 9.4 * np.clip(view.height_px / view.width_px, 0.3, 1.1) + 1.2
    figure = Figure(figsize=(10, height))
    place = 0.08, 0.75 / height, 0.9, 1 - 1.2 / height
    axes = add_map(figure, place, greys, view, is_placed=is_placed)
    for ring in shapely.get_rings(shapely.get_parts(outline)):
        lon, lat = shapely.get_coordinates(ring.segmentize(ring.length / 200)).T
        axes.plot(*to_map(view, np.c_[view.to_pixels(lon, lat)]).T, color=YELLOW, lw=1)
    least_km = _LEAST_DRAWN_PX * view.km_per_px * max(greys.shape) / _MAP_PX
    for number, (label, craters, colour, line, width) in enumerate(layers):
        drawn = craters[craters.diameter_km >= least_km]
        style = dict(color=colour, ls=line, lw=width, zorder=5 - number)
        draw_rims(axes, view, drawn, label=label, **style)
    if any((layer.craters.diameter_km < least_km).any() for layer in layers):
        title += f"\nCraters under {least_km:.2g} km are not drawn."
    figure.suptitle(title.replace("$", r"\$"), y=1 - 0.08 / height, size="medium")
    figure.legend(loc="lower center", ncols=3, facecolor="#444", labelcolor="white", framealpha=1)
    save_figure(figure, path)


def region_map(
    dem: "Dem",
    region: Region,
    layers: Sequence[Layer],
    path: Path,
    *,
    is_placed: bool = True,
    outline: shapely.Geometry | None = None,
) -> None:
    """Draw a region as seen from above its centre; of a whole body, that is one side."""
    view = view_of_region(region, _MAP_PX, dem.radius_km)
    values = view.project(dem)
    title = f"{dem.path.name}: {region}" if is_placed else dem.path.name
    greys = grey_scale(dem, [values])(values)
    crater_map(greys, view, layers, title, path, is_placed=is_placed, outline=outline)


def found_and_known(found: pd.DataFrame, known: pd.DataFrame | None) -> list[Layer]:
    layers = [Layer("found", found, ORANGE)]
    if known is not None and len(known):
        layers.append(Layer("known", known, BLUE, "dashed"))
    return layers
