"""Open a photograph so that a survey can read it as it reads a DEM."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from affine import Affine
from PIL import ExifTags, Image
from rasterio.io import DatasetReader

from ..errors import InputError
from ..geometry import Array, Region, body_name
from ..notes import note
from ..provenance import code_digest, code_of
from ..runs.files import fingerprint
from .catalogue_placeless import NO_BODY_KM, check_flat
from .dem import Dem
from .dem_opening import check_reached, identity_of
from .photograph_band import is_flat, known_values, read_brightness
from .photograph_quality import in_shadow, noise_pixel_px, shadow_level, true_pixel_px
from .raster_band import Band
from .raster_files import check_whole, gdal_options, open_described
from .raster_footprint import regions_of
from .raster_georeference import Georeference
from .raster_labels import read_label
from .raster_pds import check_sources
from .raster_placing import has_degree_axes, read_georeference
from .raster_pyramid import Pyramid

_SAME_SCALE = 0.05  # as a share


@dataclass(frozen=True)
class Photograph(Dem):
    """Its values are brightness. Ground in deep shadow is sampled, but does not count as data."""

    shadow_level: float = -np.inf
    glare_level: float = np.inf
    # The pixels of a sharp picture with as much detail, and of a clean one, in this one's pixels.
    blur_px: float = 1
    noise_px: float = 1
    left_out: str = ""  # a sentence on the ground that is not counted

    is_photograph = True

    def _shows_ground(self, block: Array) -> Array:
        is_glare = is_flat(block) & (block >= self.glare_level)
        return np.isfinite(block) & ~in_shadow(block, self.shadow_level) & ~is_glare


@contextmanager
def open_picture_file(path: Path) -> Iterator[DatasetReader]:
    """Open anything that GDAL reads, the way up that a viewer shows it."""
    with gdal_options(), open_described(path) as raster:
        check_whole(raster)
        check_sources(raster)
        if raster.driver != "JPEG" and _is_stored_turned(path):
            raise InputError(
                f"{path} has a tag by which some viewers turn it and others do not: save it "
                "upright, without that tag."
            )
        yield raster


def _is_stored_turned(path: Path) -> bool:
    with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path) as image:
        return image.getexif().get(ExifTags.Base.Orientation, 1) > 1
    return False


def read_pixels(raster: DatasetReader, rows: range, columns: range) -> Array:
    """Return a window of a picture as a survey sees it, with NaN where it shows no ground."""
    band, _ = read_brightness(raster)
    return band.less(band.stored(rows, columns), 0)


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
    """With `metres_per_px` it is taken to have no place."""
    with open_picture_file(path) as raster:
        place = place_of(raster, bounds, radius_km, metres_per_px)
        brightness, patches = read_brightness(raster, band, nodata)
        check_reached(patches, place, path)
        values = known_values(patches)
        if not values.size:
            raise InputError(f"{path} is flat all over: check the file, or give --nodata off.")
        datum = float(np.median(values))
        windows = [patch.values - datum for patch in patches]
        dark = shadow_level(windows)
        # The edge of a wide shadow would pass for blur.
        lit = [np.where(in_shadow(window, dark), np.nan, window) for window in windows]
        shadow_share = 1 - sum(np.isfinite(window).sum() for window in lit) / values.size
        lit = [with_square_pixels(window, place) for window in lit]  # a stretch is no blur
        identity = identity_of(brightness, place, None, moved=read_label(raster).runs_west)
        reading = f"{identity} {band} {nodata} {code_digest(code_of(Photograph))}"
        assert place.extent
        photograph = Photograph(
            path=path,
            extent=place.extent,
            km_per_px=place.km_per_px(),
            in_metres=False,
            level_step=float(np.ptp(values)) / 255,
            fingerprint=fingerprint(note=reading),
            _scale=1,
            _georeference=place,
            _pyramid=Pyramid(brightness, place.width_px, datum),
            crs=raster.crs.to_wkt() if raster.crs and not (bounds or metres_per_px) else None,
            islands=() if metres_per_px else regions_of(brightness.footprint, place),
            shadow_level=dark,
            glare_level=np.float32(values.max() - datum).item(),
            blur_px=true_pixel_px(lit),
            noise_px=noise_pixel_px(lit),
            left_out=_left_out(brightness, shadow_share),
        )
        where = "no place" if metres_per_px else f"{body_name(place.radius_km)}, {place.extent}"
        note(f"{path.name}: a photograph, {where}, {1000 * photograph.km_per_px:.4g} m/px")
        del patches, values, windows, lit  # they would be held for as long as it is open
        yield photograph


def place_of(
    raster: DatasetReader,
    bounds: Region | None,
    radius_km: float | None,
    metres_per_px: float | None = None,
) -> Georeference:
    if metres_per_px:
        _check_scale(raster, metres_per_px, radius_km)
        return _nominal_place(raster, metres_per_px, radius_km)
    grid = raster.transform
    if not bounds and (grid.is_identity or not (raster.crs or has_degree_axes(raster))):
        step = "" if grid.is_identity else f", which its world file puts at {raster.res[0]:g}"
        raise InputError(
            f"{raster.name} has no georeference: give its scale with --metres-per-px{step}, or its "
            "edges in degrees with --bounds W E S N and its body with --body."
        )
    return read_georeference(raster, read_label(raster), bounds, radius_km)


def _check_scale(raster: DatasetReader, metres_per_px: float, radius_km: float | None) -> None:
    """A file that knows the size of its pixels must agree with the user."""
    try:
        width_m, height_m = 1000 * place_of(raster, None, radius_km).pixel_km()
        remedy = "leave out --metres-per-px"
    except InputError:
        width_m, height_m = _pixel_without_place_m(raster, metres_per_px)
        remedy = "give its true scale, after making its pixels square with gdalwarp if need be"
    if not np.allclose([width_m, height_m], metres_per_px, _SAME_SCALE, 0):
        raise InputError(
            f"By {raster.name}, pixels are {width_m:.3g} by {height_m:.3g} m, and not square ones "
            f"of {metres_per_px:g} m: {remedy}."
        )
    if raster.crs:
        note(f"{raster.name} has a place on the map, which --metres-per-px leaves unused.")


def _pixel_without_place_m(raster: DatasetReader, metres_per_px: float) -> tuple[float, float]:
    """A world file in metres gives a pixel's sides. One in other units, or a label, its shape."""
    width, height = raster.res
    if width != 1 and not has_degree_axes(raster):
        return width, height
    tallness = read_label(raster).number("PIXEL_ASPECT_RATIO") or height / width
    return metres_per_px, metres_per_px * tallness


def _nominal_place(
    raster: DatasetReader, metres_per_px: float, radius_km: float | None
) -> Georeference:
    """Put the middle of the picture's left edge at 0° E, 0° N."""
    radius_km = radius_km or NO_BODY_KM
    check_flat(max(raster.shape) * metres_per_px / 1000, radius_km)
    deg_per_px = float(np.degrees(metres_per_px / 1000 / radius_km))
    to_map = Affine(deg_per_px, 0, 0, 0, -deg_per_px, deg_per_px * raster.height / 2)
    return Georeference(to_map, None, raster.width, raster.height, radius_km)


def with_square_pixels(window: Array, place: Georeference) -> Array:
    """Shrink a window along the side on which a map has stretched it."""
    image, sides_km = Image.fromarray(window.astype(np.float32)), place.pixel_km()
    size_px = np.rint(image.size * sides_km / sides_km.max()).clip(1).astype(int)
    return np.asarray(image.resize(size_px.tolist()))


def _left_out(band: Band, shadow_share: float) -> str:
    # The patches of a sparse mosaic show only where its data are.
    windows = [band.overview(64)] if band.footprint else [one.values for one in band.patches()]
    gap_share = np.isnan(windows).mean()
    if max(gap_share, shadow_share) < 0.005:
        return ""
    return (
        f"Left out of the area: {gap_share:.0%} of the picture as padding or no data, and "
        f"{shadow_share:.0%} of the rest as deep shadow."
    )
