"""Print how time and memory grow with the work: python -m benchmarks.scale [PART ...]"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args
from unittest import mock

import numpy as np
import rasterio
from pydantic import Field
from rasterio.transform import from_bounds
from rasterio.windows import Window

from input_data_gen import Generation, generate
from utils import find_craters
from utils.data import raster_files as rasters
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region
from utils.network.model_folder import PAPER_MODEL
from utils.paper.duplicates import merge_duplicates
from utils.paper.scores import PAPER_RULE, score_catalogue
from utils.runs.command_line import run_script
from utils.runs.settings import DEFAULT_DEM, Data, locate
from utils.survey.merging import merge_by_agreement

from .common import MOON_KM, ROOT, Cost, cost_of, detections, one_thread, timed

_Part = Literal["images", "area", "catalogues", "strips"]
_FULL_WIDTH_PX, _PX_PER_DEG = 184_320, 512


class _Scale(Data):
    """Measure ten times the work, millions of craters, and a DEM in the paper's layout."""

    parts: tuple[_Part, ...] = Field(
        (), description=f"any of {', '.join(get_args(_Part))}; by default all"
    )
    strip_rows: int = Field(8192, ge=1024, le=61_440)
    """of the DEM in the paper's layout"""


def _cost(script: str, *arguments: object) -> Cost:
    return cost_of(ROOT / script, *arguments, "--workers", 1)


def _growth(label: str, small: Cost, large: Cost) -> str:
    return (
        f"{label}: {large.cpu_s / small.cpu_s:.1f}× the time "
        f"({small.cpu_s:.0f} to {large.cpu_s:.0f} s), "
        f"{large.peak_gb / small.peak_gb:.2f}× the memory "
        f"({small.peak_gb:.2f} to {large.peak_gb:.2f} GB)"
    )


def _images(dem: Path, out: Path, settings: _Scale) -> Iterator[str]:
    making, finding = [], []
    for count in (400, 4000):
        images = out / f"images{count}"
        counts = ("--train-images", 0, "--validation-images", count, "--test-images", 0)
        making.append(
            _cost("run_input_data_gen.py", "--data", dem.parent, "--out", images, *counts)
        )
        sources = ("--images", images, "--model", PAPER_MODEL, "--splits", "validation")
        finding.append(_cost("get_unique_craters.py", *sources, "--out", out / f"found{count}"))
    yield _growth("Stage 1, 400 to 4,000 images", *making)
    yield _growth("Stage 3, 400 to 4,000 images", *finding)


def _area(dem: Path, out: Path, settings: _Scale) -> Iterator[str]:
    costs = []
    for width_deg in (12, 120):
        path, edges = out / f"{width_deg}.tif", (-60, -20, width_deg - 60, 0)
        with rasterio.open(dem) as source:
            heights = source.read(1, window=source.window(*edges))
            height, width = heights.shape
            shape = dict(width=width, height=height, transform=from_bounds(*edges, width, height))
            with rasterio.open(path, "w", **{**source.profile, **shape}) as cut:
                cut.write(heights, 1)
                cut.scales = source.scales
        costs.append(_cost("find_craters.py", path, "--out", path.with_suffix("")))
    yield _growth("A survey, a DEM of 12 × 20° to one of 120 × 20°", *costs)


def _catalogues(dem: Path, out: Path, settings: _Scale) -> Iterator[str]:
    moon = Region(-180, 180, -90, 90)
    found = detections(1_300_000, 5_000_000, moon, (1, 300))
    merged, seconds = timed(lambda: merge_duplicates(found, MOON_KM, PAPER_RULE))
    yield f"5 million detections to {len(merged):,} craters, the paper's way: {seconds:.0f} s"
    found["scale"] = np.arange(len(found)) % 24
    merged, seconds = timed(
        lambda: merge_by_agreement(found, MOON_KM, lambda sizes, _: np.ones(len(sizes)), 24)
    )
    yield f"5 million detections to {len(merged):,} craters, the survey's way: {seconds:.0f} s"
    truth = random_craters(moon, 1_300_000, (1, 300), seed=0)
    score, seconds = timed(lambda: score_catalogue(merged, truth, MOON_KM))
    yield f"Scoring those against 1.3 million (recall {score.recall:.1%}): {seconds:.0f} s"


def _write_strips(dem: Path, path: Path, rows: int) -> None:
    """Enlarge a belt of the Moon into the layout of the paper's DEM."""
    m_per_px = np.radians(1000 * MOON_KM) / _PX_PER_DEG
    x, y = m_per_px * _FULL_WIDTH_PX / 2, m_per_px * rows / 2
    place = ("IAU_2015:30110", from_bounds(-x, -y, x, y, _FULL_WIDTH_PX, rows))
    layout = dict(nodata=-32768, blockysize=1, BIGTIFF="YES")
    with (
        rasterio.open(dem) as source,
        rasterio.open(path, "w", "GTiff", _FULL_WIDTH_PX, rows, 1, *place, "int16", **layout) as to,
    ):
        to.scales, zoom = [0.5], _FULL_WIDTH_PX // source.width
        for top in range(0, rows, 256):
            count, first = min(256, rows - top), (source.height - rows / zoom) / 2 + top / zoom
            coarse = source.read(1, window=Window(0, first, source.width, -(-count // zoom)))
            heights = (coarse * int(2 * source.scales[0])).repeat(zoom, 0).repeat(zoom, 1)
            to.write(heights[:count], 1, window=Window(0, top, _FULL_WIDTH_PX, count))


def _strips(dem: Path, out: Path, settings: _Scale) -> Iterator[str]:
    path, rows, cache = out / "strips.tif", settings.strip_rows, out / "cache"
    _write_strips(dem, path, rows)
    yield f"A DEM of {_FULL_WIDTH_PX:,} × {rows:,} px in strips: {path.stat().st_size / 1e9:.1f} GB"
    half_deg = rows / _PX_PER_DEG / 2
    crops = dict(train_images=2000, validation_images=0, test_images=0, max_crop_km=60 * half_deg)
    shared: dict[str, Any] = dict(data=dem.parent, dem=path, dem_cache=cache, workers=1, **crops)
    survey = partial(find_craters, path, region=(0, 4, -half_deg / 4, half_deg / 4), workers=1)
    for label, step in {
        "Stage 1, 2,000 images": lambda: generate(Generation(**shared, out=out / "a")),
        "Again, with its cache": lambda: generate(Generation(**shared, out=out / "b")),
        "A survey": lambda: survey(out=out / "c"),
        "Again, with stage 1's cache": lambda: survey(dem_cache=cache),
    }.items():
        with mock.patch("utils.data.raster_band.read_window", wraps=rasters.read_window) as reads:
            _, seconds = timed(step)
        asked = (call.kwargs for call in reads.call_args_list)
        read = sum(one.get("out_shape", [one["window"].height])[0] for one in asked) / rows
        yield f"{label}: read {read:.2f}× the file, {seconds:.0f} s"
    size = sum(file.stat().st_size for file in cache.rglob("*"))
    yield f"Stage 1's cache: {size / path.stat().st_size:.1f}× the file's size"


def _report(settings: _Scale) -> None:
    one_thread()
    dem = locate(DEFAULT_DEM, settings.data)
    # A child's peak memory starts from its parent's, so those parts come first.
    parts = dict(images=_images, area=_area, catalogues=_catalogues, strips=_strips)
    for name, part in parts.items():
        if name in settings.parts or not settings.parts:
            with tempfile.TemporaryDirectory() as out:
                for line in part(dem, Path(out), settings):
                    print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    run_script(_report, _Scale, positional="parts")
