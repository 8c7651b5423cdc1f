"""The one DEM reader: what the file holds, where it lies, and which pixels are ground."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry import Region, body_name
from ..notes import note
from ..provenance import code_digest, code_of
from ..runs.files import fingerprint
from .dem import Dem
from .dem_heights import (
    METRES_IN,
    check_relief,
    check_slopes,
    looks_photographed,
    read_metres_per_unit,
    scattered_values,
    stated_unit,
)
from .dem_repairs import repaired
from .raster_band import Band, Patch
from .raster_files import check_whole, choose_band, files_behind, gdal_options, open_described
from .raster_footprint import regions_of
from .raster_gaps import describe_gaps, with_gaps
from .raster_georeference import Georeference
from .raster_labels import read_label
from .raster_pds import check_sources
from .raster_placing import read_georeference
from .raster_pyramid import Pyramid


@contextmanager
def open_dem(
    path: Path,
    *,
    bounds: Region | None = None,
    radius_km: float | None = None,
    metres_per_unit: float | None = None,
    assume_heights: bool = False,
    nodata: float | str | None = "auto",
    band: int | None = None,
    repair: bool = False,
    quiet: bool = False,
) -> Iterator[Dem]:
    """Open anything that GDAL reads, and say how it was understood. The options override it."""
    with gdal_options(), open_described(path) as raster:
        check_whole(raster)
        check_sources(raster)
        number, label = choose_band(raster, band, assume_heights=assume_heights), read_label(raster)
        place = read_georeference(raster, label, bounds, radius_km)
        heights, patches = with_gaps(Band(raster, number), label, nodata)
        check_reached(patches, place, path)
        unit, km_per_px = stated_unit(heights, label), place.km_per_px()
        values = scattered_values(heights)
        across_km = km_per_px * max(raster.shape)
        scale = metres_per_unit or read_metres_per_unit(heights, label, values, across_km)
        check_relief(patches, scale, place.radius_km, path)
        if not assume_heights and looks_photographed(
            heights, patches, place, has_unit=unit in METRES_IN
        ):
            raise InputError(
                f"{path} looks like a photograph or a shaded relief, not heights: survey it with "
                "find_craters.py --photograph, or add --assume-heights if it does hold heights."
            )
        if scale and not assume_heights:
            check_slopes(patches, scale, km_per_px, path)
        # Heights stored as radii would lose their last digits in float32.
        datum = float(np.median(values)) if values.size else 0
        level_step = _level_step(patches)
        identity = identity_of(heights, place, scale, moved=label.runs_west)
        pixel_width = 1000 * km_per_px / abs(scale) if scale else None  # in units of height
        mended = repaired(heights, patches, level_step, pixel_width, datum) if repair else None
        repairs = mended.flaws.describe(scale) if mended and mended.flaws else []
        if repairs:
            identity = fingerprint(note=f"{identity} {code_digest(code_of(repaired))}")
        assert place.extent
        dem = Dem(
            path,
            place.extent,
            km_per_px,
            scale is not None,
            level_step * abs(scale or heights.scale),
            identity,
            scale or heights.scale,
            place,
            Pyramid(mended or heights, place.width_px, datum),
            raster.crs.to_wkt() if raster.crs and not bounds else None,
            tuple(repairs),
            regions_of(heights.footprint, place),
        )
        if not quiet:
            note(_describe(dem, heights, patches, scale))
            if masked := describe_gaps(heights, patches):
                note(masked)
            if repairs:
                note(f"Removed from the heights: {'; '.join(repairs)}. --no-repair keeps them.")
        del patches  # they are large, and would be held for as long as the DEM is open
        yield dem


def check_reached(patches: Sequence[Patch], place: Georeference, path: Path) -> None:
    """Data that cannot be reached from the ground would be left out in silence."""
    points = [np.argwhere(np.isfinite(p.values[::16, ::16])) * 16 + p[:2] for p in patches]
    row, column = np.concatenate(points).T + 0.5
    lon, lat = place.to_ground(column, row)
    lost = np.isfinite(lon + lat) & ~place.holds(*place.to_pixels(lon, lat))
    if lost.sum() > 0.02 * len(lost):
        raise InputError(
            f"{lost.mean():.0%} of {path} does not map to the ground and back: correct its CRS, "
            "or reproject it with gdalwarp."
        )


def _level_step(patches: Sequence[Patch]) -> float:
    """The values tell, not their type: a float file may hold heights that were once 8-bit."""
    gaps = [np.diff(np.unique(p.values[np.isfinite(p.values)])) for p in patches]
    usual = [np.quantile(some, 0.25, method="lower") for some in gaps if some.size]
    return float(np.median(usual)) if usual else 1


def identity_of(band: Band, place: Georeference, scale: float | None, *, moved: bool) -> str:
    raster = band.raster
    files = files_behind(raster)
    reading = [place.to_map.to_gdal(), place.radius_km, raster.crs, scale, raster.nodata]
    # The rest count only where they apply, so that a plain DEM's caches and runs stay valid.
    reading += [(value, cells is None) for value, cells, _ in band.paddings]
    reading += band.valid or []
    reading += ["holes"] * bool(band.tiles) + [band.number] * (band.number > 1)
    reading += [round(place.middle_lon)] if place.projection and moved else []
    return fingerprint(*files, note=" ".join(map(str, reading)), dated=True)


def _describe(dem: Dem, band: Band, patches: Sequence[Patch], scale: float | None) -> str:
    known = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
    if not known.size:
        heights = "no heights"
    elif scale is None:
        heights = f"values from {known.min():.6g} to {known.max():.6g}, of unknown scale"
    else:
        ends = np.array([known.min(), known.max()])
        ends_m = (ends * band.scale + band.raster.offsets[band.number - 1]) * scale / band.scale
        ends_m -= 1000 * dem.radius_km * (ends_m.min() > 500 * dem.radius_km)  # stored as radii
        heights = f"heights from {ends_m.min():,.0f} to {ends_m.max():,.0f} m"
    sampled = sum(patch.values.size for patch in patches) < band.raster.width * band.raster.height
    return (
        f"{dem.path.name}: {body_name(dem.radius_km)}, {dem.extent}, "
        f"{float(f'{1000 * dem.km_per_px:.4g}'):,g} m/px, {heights}{' (in a sample)' * sampled}"
    )
