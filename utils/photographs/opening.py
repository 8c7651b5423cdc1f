"""Open a photograph so that a survey can read it as it reads a DEM."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from affine import Affine

from ..catalogue import NO_BODY_KM, check_flat
from ..errors import InputError
from ..geometry import Array, Region, body_name
from ..notes import note
from ..provenance import code_digest, code_of
from ..storage import fingerprint
from ..terrain import Dem
from ..terrain.footprint import regions_of
from ..terrain.gaps import describe_gaps
from ..terrain.georeference import Georeference
from ..terrain.labels import read_label
from ..terrain.opening import check_reached, identity_of
from ..terrain.pds import check_sources
from ..terrain.placing import read_georeference
from ..terrain.pyramid import Pyramid
from ..terrain.raster import check_whole, gdal_options, open_raster
from .bands import brightness_band, without_borders
from .detail import true_pixel_px
from .shadows import in_shadow, shadow_level


@dataclass(frozen=True)
class Photograph(Dem):
    """Its values are brightness. Ground in deep shadow is sampled, but does not count as data."""

    shadow_level: float = -np.inf
    true_px: float = 1  # the pixel of a sharp picture with as much detail, in this one's pixels

    is_photograph = True

    def _shows_ground(self, block: Array) -> Array:
        return np.isfinite(block) & ~in_shadow(block, self.shadow_level)


@contextmanager
def open_photograph(
    path: Path,
    *,
    bounds: Region | None = None,
    radius_km: float | None = None,
    metres_per_px: float | None = None,
    nodata: float | str | None = "auto",
    band: int | None = None,
) -> Iterator[Photograph]:
    """Open anything that GDAL reads. With `metres_per_px` it is taken to have no place."""
    with gdal_options(), open_raster(path) as raster:
        check_whole(raster)
        check_sources(raster)
        label = read_label(raster)
        if metres_per_px:
            place = _nominal_place(raster.width, raster.height, metres_per_px, radius_km)
        elif not bounds and raster.transform.is_identity:
            raise InputError(
                f"{path} has no georeference: give its scale with --metres-per-px, or its edges in "
                "degrees with --bounds W E S N and its body with --body."
            )
        else:
            place = read_georeference(raster, label, bounds, radius_km)
        brightness, patches = without_borders(brightness_band(raster, band), label.no_data, nodata)
        check_reached(patches, place, path)
        values = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
        if not values.size or not np.ptp(values):
            raise InputError(f"{path} is blank: check the file, --band and --nodata.")
        datum = float(np.median(values))
        windows = [patch.values - datum for patch in patches]
        dark = shadow_level(windows)
        # The edge of a wide shadow would pass for blur.
        windows = [np.where(in_shadow(window, dark), np.nan, window) for window in windows]
        identity = identity_of(brightness, place, None, moved=label.runs_west)
        assert place.extent
        photograph = Photograph(
            path=path,
            extent=place.extent,
            km_per_px=place.km_per_px(),
            in_metres=False,
            level_step=float(np.ptp(values)) / 255,
            fingerprint=fingerprint(note=f"{identity} {band} {code_digest(code_of(Photograph))}"),
            _scale=1,
            _georeference=place,
            _pyramid=Pyramid(brightness, place.width_px, datum),
            crs=raster.crs.to_wkt() if raster.crs and not (bounds or metres_per_px) else None,
            islands=() if metres_per_px else regions_of(brightness.footprint, place),
            shadow_level=dark,
            true_px=true_pixel_px(windows),
        )
        where = "no place" if metres_per_px else f"{body_name(place.radius_km)}, {place.extent}"
        note(f"{path.name}: a photograph, {where}, {1000 * photograph.km_per_px:.4g} m/px")
        if masked := describe_gaps(brightness, patches):
            note(masked)
        del patches, values, windows  # they would be held for as long as the photograph is open
        yield photograph


def _nominal_place(
    width_px: int, height_px: int, metres_per_px: float, radius_km: float | None
) -> Georeference:
    """Put the middle of the picture's left edge at 0° E, 0° N."""
    radius_km = radius_km or NO_BODY_KM
    check_flat(max(width_px, height_px) * metres_per_px / 1000, radius_km)
    deg_per_px = float(np.degrees(metres_per_px / 1000 / radius_km))
    to_map = Affine(deg_per_px, 0, 0, 0, -deg_per_px, deg_per_px * height_px / 2)
    return Georeference(to_map, None, width_px, height_px, radius_km)
