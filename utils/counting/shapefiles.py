"""The pair of shapefiles that CraterTools and OpenCraterTool edit, and Craterstats reads."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import shapely

from ..data.gis_layers import GDAL_ERRORS, gdal_path
from ..data.gis_writing import write_style
from ..geometry import Array, equal_area_radius, same_body, travel, wrap_longitude
from ..geometry.crs import central_meridian_deg, from_degrees, has_seam, runs_west
from .confidence import Threshold
from .ground import Ground
from .source import Source
from .tally import Count

_STYLES = {"CRATER": ("orange", "solid"), "DOUBTFUL": ("deepskyblue", "dash")}
_RIM_POINTS = 64
_CLOSED_AZIMUTHS = 2 * np.pi / _RIM_POINTS * np.r_[np.arange(_RIM_POINTS), 0]
_STEREOGRAPHIC = (
    'PROJCS["Stereographic_of_unit",GEOGCS["GCS_Sphere",DATUM["D_Sphere",'
    'SPHEROID["Sphere_of_body",{radius_m},0.0]],PRIMEM["Reference_Meridian",0.0],'
    'UNIT["Degree",0.0174532925199433]],PROJECTION["Stereographic"],'
    'PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],'
    'PARAMETER["Central_Meridian",{lon:.6f}],PARAMETER["Scale_Factor",1.0],'
    'PARAMETER["Latitude_Of_Origin",{lat:.6f}],UNIT["Meter",1.0]]'
)

_ToMap = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class ProjectMap:
    """The CRS of the user's GIS project. OpenCraterTool draws rightly only on layers in it."""

    crs: pyproj.CRS
    middle_lon: float  # its longitudes lie within 180° of this

    @cached_property
    def prj(self) -> str | None:
        try:
            return self.crs.to_wkt("WKT1_ESRI")
        except pyproj.exceptions.CRSError:
            return None

    def around(self, centre_lon: float) -> _ToMap:
        """Return a projection that keeps shapes near a longitude whole, or else gives NaN."""
        centre_lon = self.middle_lon + float(wrap_longitude(centre_lon - self.middle_lon))

        def to_map(lon: Array, lat: Array) -> Array:
            lon = centre_lon + wrap_longitude(lon - centre_lon)
            if has_seam(self.crs) and (np.abs(np.diff(lon)) > 180).any():  # it goes round a pole
                lon = lon + np.nan
            return np.stack(from_degrees(self.crs, lon, lat), axis=-1)

        return to_map


def project_map(source: Source, units_crs: pyproj.CRS | None) -> ProjectMap | None:
    """Return the DEM's map, or else the outlines', if a `.prj` file can describe it."""
    maps = []
    if dem := source.record.get("map"):
        maps.append((pyproj.CRS(dem["crs"]), dem["middle_lon"]))
    if units_crs:
        maps.append((units_crs, 0))
    for crs, middle_lon in maps:
        if not crs.ellipsoid or runs_west(crs):
            continue
        on_body = same_body(crs.ellipsoid.semi_major_metre / 1000, source.radius_km)
        shifted = crs.prime_meridian and crs.prime_meridian.longitude
        if not on_body or shifted or (crs.is_geographic and central_meridian_deg(crs)):
            continue
        found = ProjectMap(crs, central_meridian_deg(crs) if crs.is_projected else middle_lon)
        if found.prj:
            return found
    return None


def write_pair(count: Count, threshold: Threshold, stem: Path, project: ProjectMap | None) -> None:
    """Write STEM_AREA.shp and STEM_CRATER.shp. Marked craters are kept, with their mark.

    Craters under the cut go to STEM_DOUBTFUL.shp, as Craterstats counts all that a pair holds.
    """
    ground, craters = count.ground, count.candidates
    drawn = project and _draw(ground, craters, project.around(ground.plane.lon))
    if project and project.prj and drawn and _is_faithful(ground, *drawn, project):
        prj = project.prj
    else:
        plane = ground.plane
        drawn = _draw(
            ground, craters, lambda *at: np.stack(plane.to_pixels(*at), axis=-1) * [1, -1]
        )
        prj = _STEREOGRAPHIC.format(radius_m=1000 * ground.radius_km, lon=plane.lon, lat=plane.lat)
    if drawn is None:  # a rim runs through the one point that the unit's own map leaves out
        raise OSError(f"Could not draw {stem.name}_CRATER.shp")
    parts, rims = drawn
    fields = {
        "Diam_km": craters["diameter_km"],
        "x_coord": craters["lon"],
        "y_coord": craters["lat"],
        "tag": np.where(craters["marked"], "marked", "standard").astype(object),
        "cluster": craters["cluster"].astype(np.int32),
        "score": threshold.unshifted(craters),
    }
    is_doubtful = craters.confidence < count.min_confidence
    for name, chosen in {"CRATER": ~is_doubtful, "DOUBTFUL": is_doubtful}.items():
        if name == "CRATER" or chosen.any():
            some = {field: values[chosen] for field, values in fields.items()}
            _write(stem.with_name(f"{stem.name}_{name}.shp"), rims[chosen], some, prj)
            write_style(stem.with_name(f"{stem.name}_{name}.shp"), *_STYLES[name])
    # OpenCraterTool exports only the first part of a feature, so each part is a feature.
    shares = ground.shares_of_parts
    fields = {"area": count.area_km2 * shares, "area_name": np.full(len(parts), count.unit, object)}
    _write(stem.with_name(f"{stem.name}_AREA.shp"), parts, fields, prj)
    write_style(stem.with_name(f"{stem.name}_AREA.shp"), "yellow")


def _draw(ground: Ground, craters: Array, to_map: _ToMap) -> tuple[Array, Array] | None:
    """Return the polygons of the unit and of the rims, unless the map cannot show them."""
    # Those tools take the diameter from the polygon's area, so it has the circle's.
    reach = craters["diameter_km"] / 2 / ground.radius_km * equal_area_radius(_RIM_POINTS)
    lon, lat = craters["lon"][:, None], craters["lat"][:, None]
    rims = to_map(*travel(lon, lat, _CLOSED_AZIMUTHS, reach[:, None]))
    rings = [to_map(*ring.T) for ring, _ in ground.rings]
    if not all(np.isfinite(points).all() for points in (rims, *rings)):
        return None
    owners = np.cumsum([not hole for _, hole in ground.rings]) - 1
    parts = shapely.polygons([shapely.linearrings(ring) for ring in rings], indices=owners)
    return parts, shapely.polygons(rims)


def _is_faithful(ground: Ground, parts: Array, rims: Array, project: ProjectMap) -> bool:
    """On a map of other ground, a ring may fold over or hold the wrong side."""
    inner = shapely.get_coordinates(shapely.point_on_surface(ground.outline))
    x, y = project.around(ground.plane.lon)(*inner.T).T
    return bool(shapely.is_valid([*parts, *rims]).all() and shapely.contains_xy(parts, x, y).any())


def _write(path: Path, shapes: Array, fields: Mapping[str, Array], prj: str) -> None:
    # The warning is that a field holds 254 bytes of a name.
    with gdal_path(path) as plain, warnings.catch_warnings(action="ignore"):
        try:
            pyogrio.raw.write(
                plain,
                shapely.to_wkb(shapes),
                [np.ascontiguousarray(values) for values in fields.values()],
                list(fields),
                driver="ESRI Shapefile",
                geometry_type="Polygon",
            )
        except GDAL_ERRORS as error:
            raise OSError(f"Could not write {path.name}") from error
    # GDAL would take ten times as long over the CRS as over the rest.
    path.with_suffix(".prj").write_text(prj, encoding="utf-8")
