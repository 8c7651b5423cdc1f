"""Work out where a raster lies, from its CRS, its label and the user's options."""

import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.io import DatasetReader

from ..errors import InputError
from ..geometry import BODY_RADII_KM, EARTH_KM, Region, is_moon, same_body, wrap_longitude
from ..geometry.crs import (
    central_meridian_deg,
    crs_radius_km,
    is_earth,
    is_planetographic,
    planetographic_warning,
    projection_parameters,
    runs_west,
)
from ..notes import note
from .raster_georeference import Georeference
from .raster_labels import Label
from .raster_pds import is_misplaced, may_be_misplaced_copy, stated_grid

_GIVE_BOUNDS = "give its edges in degrees east and north with --bounds W E S N"
_MOST_PADDING_PX = 8


def read_georeference(
    raster: DatasetReader, label: Label, bounds: Region | None, radius_km: float | None
) -> Georeference:
    """Use `bounds` and `radius_km` where they are given, and the file for the rest."""
    crs = pyproj.CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
    on_earth = radius_km is not None and same_body(radius_km, EARTH_KM)
    projection = None
    has_grid = not raster.transform.is_identity or is_misplaced(raster, label)
    if bounds:
        to_map = _within_bounds(raster, crs, bounds)
    elif crs is None and has_degree_axes(raster):
        to_map = raster.transform
        note(f"{raster.name} has no CRS, so its axes are taken as degrees east and north.")
    elif crs is None or crs.geodetic_crs is None or not has_grid:
        raise InputError(
            f"{raster.name} has no georeference: {_GIVE_BOUNDS}, and name the body with "
            "--body or --radius-km. To survey a photograph, add --photograph."
        )
    elif is_earth(crs) and crs.is_projected and not on_earth:  # whose metres are they?
        raise InputError(
            f"{raster.name} has a projected Earth CRS: give it the body's own, or, if it is "
            "equirectangular, give --bounds W E S N and --body. If it shows the Earth, give "
            "--radius-km 6371."
        )
    else:
        to_map, projection = _from_crs(raster, crs, label)
    width_px = raster.width
    if not projection:
        if to_map.b or to_map.d or _passes_a_pole(to_map, raster.height):
            raise InputError(
                f"{raster.name} is not on a grid of longitudes and latitudes, as its CRS says: "
                f"{_GIVE_BOUNDS}."
            )
        width_px = min(width_px, round(360 / abs(to_map.a)))  # some grids repeat a meridian
    radius_km = radius_km or _body_radius_km(crs, raster.name)
    place = Georeference(to_map, projection, width_px, raster.height, radius_km)
    if place.extent is None:
        raise InputError(
            f"{raster.name} lies off the map that its CRS names: mend that, or {_GIVE_BOUNDS}."
        )
    if not bounds:
        _check_stated_edges(place.extent, label, raster.name)
    if not bounds and may_be_misplaced_copy(raster):
        note(
            f"Warning: {raster.name} was made from a PDS file, and starts at its projection's "
            "origin, where GDAL puts a label that has no offsets. Check its place, or give "
            "that label."
        )
    if is_planetographic(crs) or (label.is_planetographic and not is_moon(radius_km)):
        note(planetographic_warning(raster.name))
    return place


def _passes_a_pole(to_map: Affine, height_px: int) -> bool:
    """A global grid may be padded with a few rows beyond each pole, as ISIS shape models are."""
    padding_px = min(_MOST_PADDING_PX, 1 + height_px // 20)
    end_rows_lat = to_map.f + to_map.e * np.array([padding_px, height_px - padding_px])
    return bool(np.abs(end_rows_lat).max() > 90.000001)


def _counts_pixels(grid: Affine) -> bool:
    return abs(grid.a) == abs(grid.e) == 1 and max(abs(grid.c), abs(grid.f)) <= 1


def _within_bounds(raster: DatasetReader, crs: pyproj.CRS | None, bounds: Region) -> Affine:
    """North is up and west is left, unless the file states another order."""
    across, down = bounds.width_deg / raster.width, bounds.height_deg / raster.height
    grid, west, north = raster.transform, bounds.west, bounds.north
    if grid.e > 0 and (raster.driver == "XYZ" or not _counts_pixels(grid)):
        down, north = -down, bounds.south
    if grid.a < 0 and not (crs and runs_west(crs)):
        across, west = -across, bounds.east
    return Affine(across, 0, west, 0, -down, north)


def has_degree_axes(raster: DatasetReader) -> bool:
    """A netCDF file names its units. Other axes must fit the globe, in steps unlike metres'."""
    grid = raster.transform
    (x0, y0), (x1, y1) = grid @ (0.5, 0.5), grid @ (raster.width - 0.5, raster.height - 0.5)
    if grid.is_identity or max(abs(y0), abs(y1)) > 90.001 or max(abs(x0), abs(x1)) > 540:
        return False
    tags = raster.tags()
    units = [tags.get(f"{axis}#units", "") for axis in ("x", "y", "lon", "lat", "longitude")]
    if any(units):
        _check_axis_order(raster)
        return all(unit.lower().startswith("deg") for unit in units if unit)
    return abs(grid.a) < 1 or abs(x1 - x0) + abs(grid.a) >= 360


def _check_axis_order(raster: DatasetReader) -> None:
    """GDAL takes a netCDF grid's last axis for x, whatever it is."""
    for tag, unit in raster.tags().items():
        if tag.endswith("#units") and unit.lower().endswith(("east", "_e")):
            with (
                warnings.catch_warnings(action="ignore"),
                rasterio.open(f'NETCDF:"{raster.name}":{tag[:-6]}') as axis,
            ):
                lon = axis.read(1)
            middle = (raster.bounds.left + raster.bounds.right) / 2
            if lon.size != raster.width or abs(wrap_longitude(lon.mean() - middle)) > abs(
                raster.transform.a
            ):
                raise InputError(
                    f"{raster.name} stores longitude before latitude: transpose it to (lat, lon)."
                )


def _from_crs(
    raster: DatasetReader, crs: pyproj.CRS, label: Label
) -> tuple[Affine, pyproj.Proj | None]:
    to_map = raster.transform
    if runs_west(crs):
        to_map = Affine.scale(-1, 1) @ to_map
        note(f"{raster.name} is in {crs.name}, whose x runs westward. Results are in degrees east.")
    if not crs.is_projected:
        return Affine.translation(central_meridian_deg(crs), 0) @ to_map, None
    parameters = projection_parameters(crs)
    if parameters["proj"] == "eqc" and parameters.get("lat_0") and not parameters.get("lat_ts"):
        _check_origin(raster)
    meridian = label.number("CENTER_LONGITUDE", "CENTERLONGITUDE") or 0
    if label.runs_west and abs(wrap_longitude(parameters.get("lon_0", 0) - meridian)) < 1e-6:
        parameters["lon_0"] = -meridian  # its x still runs east, but GDAL misreads its meridian
    if abs(parameters.get("lon_0", 0)) > 180 and parameters["proj"] != "eqc":
        parameters["lon_0"] = float(wrap_longitude(parameters["lon_0"]))  # PROJ stops at 10 rad
    projection, to_map = pyproj.Proj(parameters), _unrounded(to_map, label, raster, crs)
    if is_misplaced(raster, label):
        m_per_px = to_map.a if label.number("MAP_SCALE") else _resolution_m(label, crs)
        to_map = stated_grid(raster, label, parameters, m_per_px)
    if to_map is None:
        raise InputError(
            f"The label of {raster.name} lacks a scale or offsets, and its edges do not settle its "
            f"place: complete the label or, if it is a grid of degrees, {_GIVE_BOUNDS}."
        )
    if parameters["proj"] != "eqc":
        return to_map, projection
    # An equirectangular map is degrees in disguise, and must wrap as degrees do.
    lon = parameters.get("lon_0", 0)
    (x0, x1), (y0, y1) = projection([lon, lon + 1], [0, 1])
    to_map = ~Affine(x1 - x0, 0, x0 - lon * (x1 - x0), 0, y1 - y0, y0) @ to_map
    return _unless_alike(to_map, _between_edges(to_map, label, raster), raster), None


def _check_origin(raster: DatasetReader) -> None:
    """HiRISE's JPEG 2000 files give their standard parallel as the latitude of origin."""
    if raster.driver.startswith("JP2"):
        raise InputError(
            f"{raster.name} states its projection wrongly, as HiRISE's files do: put its label, "
            f"{Path(raster.name).stem}.LBL, beside it, and spell its own name as that label does, "
            f"capitals too; or {_GIVE_BOUNDS}."
        )
    note(
        f"Warning: if {raster.name} was made from a HiRISE .JP2 file, its place and scale are "
        "wrong. Make it from that file's .LBL instead."
    )


def _unless_alike(to_map: Affine, better: Affine, raster: DatasetReader) -> Affine:
    """Keep GDAL's numbers where they are right, so that the DEM's fingerprint stays."""
    corners = np.array([[0, raster.width], [0, raster.height]])
    moved_px = np.array(~to_map @ better @ tuple(corners)) - corners
    return better if np.abs(moved_px).max() > 0.01 else to_map


def _resolution_m(label: Label, crs: pyproj.CRS) -> float | None:
    """Return the size of a pixel by the label's MAP_RESOLUTION, which is in pixels a degree."""
    px_per_deg = label.number("MAP_RESOLUTION")
    if not (px_per_deg and crs.ellipsoid):
        return None
    return float(np.radians(crs.ellipsoid.semi_major_metre)) / px_per_deg


def _unrounded(to_map: Affine, label: Label, raster: DatasetReader, crs: pyproj.CRS) -> Affine:
    """Older PDS3 labels give an exact MAP_RESOLUTION, and a MAP_SCALE rounded from it."""
    exact_m, scale = _resolution_m(label, crs), label.number("MAP_SCALE")
    if not (exact_m and scale) or (label.number("MAP_RESOLUTION") or 0) % 1:
        return to_map
    ratio = exact_m / to_map.a
    last_digit = 10.0 ** int(Decimal(str(scale)).as_tuple().exponent)
    rounded = abs(ratio - 1) * scale < last_digit
    return _unless_alike(to_map, Affine.scale(ratio) @ to_map, raster) if rounded else to_map


def _between_edges(to_map: Affine, label: Label, raster: DatasetReader) -> Affine:
    """Labels count their offsets in several ways, so edges that fit the grid exactly win."""
    if not label.edges:
        return to_map
    west, east, south, north = label.edges
    across, down = to_map.a, -to_map.e
    for inset_px in (0, 1):  # the edges are the outer pixels' borders, or their centres
        spans_px = ((east - west) % 360 or 360) / across, (north - south) / down
        if np.allclose(spans_px, (raster.width - inset_px, raster.height - inset_px), 0, 0.05):
            west += 360 * round((to_map.c - west) / 360) - inset_px * across / 2
            return Affine(across, 0, west, 0, -down, north + inset_px * down / 2)
    return to_map


def _check_stated_edges(extent: Region, label: Label, name: str) -> None:
    """They need only meet, as a cropped file may keep the edges of the whole."""
    if label.edges and label.edges[0] != label.edges[1]:
        west, east, south, north = label.edges
        stated = Region(west, west + ((east - west) % 360 or 360), south, north)
        if not stated.overlaps(extent):
            raise InputError(
                f"{name} states the edges {stated}, but its offsets put it at {extent}: "
                f"correct the label, or {_GIVE_BOUNDS}."
            )


def _body_radius_km(crs: pyproj.CRS | None, name: str) -> float:
    if radius_km := crs_radius_km(crs):
        return radius_km
    earth = crs and is_earth(crs)
    cause = (
        "has an Earth CRS, which GIS tools often add unasked"
        if earth
        else "does not say which body it shows"
    )
    raise InputError(
        f"{name} {cause}: name the body with --body {'|'.join(BODY_RADII_KM)}, or give --radius-km."
    )
