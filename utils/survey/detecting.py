"""Run a network over tiles."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..data.dem import Dem
from ..geometry import Array, share_known
from ..network.prediction import SavedPredictor
from ..network.slopes import marked_as_turned
from ..runs.stage_settings import Matching
from .frames import Size, frame_of
from .sun import UNTURNED, Sun
from .tiles import Tile

Job = list[tuple[int, Tile]]  # tiles, each with the number of its scale

# `confidence` is the network's first score. With only one, `classic_score` is the same.
SIGHTING_COLUMNS = ["lon", "lat", "diameter_km", "confidence", "classic_score", "scale"]

_MIN_PEAK = 0.03  # fainter peaks barely move a crater's mean confidence
_CELL_PX = 32  # the sun is taken to be the same all over a square of this side
_JOB_PX = 4_000_000  # a worker's share, and the most that an interruption loses


class _Picture(NamedTuple):
    scale: int
    tile: Tile
    heights: Array  # in level steps, without the tile's empty borders
    corner_px: tuple[int, int]  # where that starts in the tile
    turns: int  # by quarters, to bring a photograph's sun to the right
    cells: Array  # those of the tile that need these turns


def in_jobs(tiles: Job) -> list[Job]:
    """Group the tiles, with those of one size together."""
    jobs: list[Job] = []
    filled_px = _JOB_PX
    for scale, tile in sorted(tiles, key=lambda t: (t[0], t[1].view.height_px, t[1].view.width_px)):
        if filled_px >= _JOB_PX:
            jobs.append([])
            filled_px = 0
        jobs[-1].append((scale, tile))
        filled_px += tile.view.height_px * tile.view.width_px
    return jobs


def detect(
    dem: Dem,
    predict: SavedPredictor,
    job: Job,
    frames: list[Size],
    matching: Matching,
    sun: Sun | None = None,
) -> Array:
    """Return a row of `SIGHTING_COLUMNS` for each crater in each tile."""
    waiting: deque[_Picture] = deque()
    if predict.model.architecture.is_local:
        # It sees each crater at several scales, whose scores are averaged.
        matching = matching.model_copy(update={"match_threshold": _MIN_PEAK})

    def framed_inputs() -> Iterator[Array]:
        for picture in _pictures(dem, job, predict.model.architecture.size_multiple_px, sun):
            waiting.append(picture)
            if picture.turns == UNTURNED:
                inputs = predict.inputs([picture.heights])
            else:
                turned = np.ascontiguousarray(np.rot90(picture.heights, picture.turns))
                inputs = marked_as_turned(predict.inputs([turned]))
            height_px, width_px = size = inputs.shape[1:3]
            frame_height_px, frame_width_px = frame_of(size, frames)
            below, right = (0, frame_height_px - height_px), (0, frame_width_px - width_px)
            yield np.pad(inputs, [(0, 0), below, right, (0, 0)])

    rows = [np.empty((0, len(SIGHTING_COLUMNS)))]
    for (maps,) in predict.each(framed_inputs()):
        rows.append(_craters(waiting.popleft(), predict.kind.circles(maps, matching)))
    return np.concatenate(rows)


def _pictures(dem: Dem, job: Job, multiple_px: int, sun: Sun | None) -> Iterator[_Picture]:
    for scale, tile in job:
        heights = tile.heights(dem) / np.float32(dem.level_step)
        y_px, x_px = np.mgrid[: len(heights) : _CELL_PX, : heights.shape[1] : _CELL_PX]
        turns = sun.quarter_turns(tile.view, x_px, y_px) if sun else np.full(x_px.shape, UNTURNED)
        for number in np.unique(turns).tolist():
            cells = turns == number
            seen = maximum_filter(cells, 5).repeat(_CELL_PX, 0).repeat(_CELL_PX, 1)
            known = np.isfinite(heights) & seen[: len(heights), : heights.shape[1]]
            if known.any():
                rows, columns = (_span(known, axis, multiple_px) for axis in (1, 0))
                corner_px = columns.start, rows.start
                yield _Picture(scale, tile, heights[rows, columns], corner_px, number, cells)


def _span(known: Array, axis: int, multiple_px: int) -> slice:
    first, last = np.flatnonzero(known.any(axis=axis))[[0, -1]] // multiple_px
    return slice(first * multiple_px, (last + 1) * multiple_px)


def _craters(picture: _Picture, found: Array) -> Array:
    known, circles = np.isfinite(picture.heights), found[:, :3]
    for turn in range(picture.turns, 0, -1):
        x, y, radius = circles.T
        circles = np.c_[len(np.rot90(known, turn)) - y, x, radius]
    # Most of the rim and of the floor must be real terrain, not an edge or a hole.
    seen = np.minimum(share_known(known, circles), share_known(known, circles, 0.3)) > 0.5
    circles = circles + np.array([*picture.corner_px, 0])
    column, row = np.nan_to_num(circles[:, :2].T / _CELL_PX).astype(int)
    seen &= picture.cells.flat[np.ravel_multi_index((row, column), picture.cells.shape, "clip")]
    craters = picture.tile.view.circles_to_craters(circles)
    rows = np.c_[craters, found[:, 3], found[:, -1], np.full(len(found), picture.scale)]
    return rows[seen & picture.tile.owns(circles) & np.isfinite(rows).all(axis=1)]
