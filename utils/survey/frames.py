"""The few sizes to which a survey's tiles are padded.

cuDNN tunes itself for each new shape of input, and JAX compiles for each. So the network gets one
tile at a time, in the smallest of a few frames that holds it.
"""

from collections.abc import Iterable

import numpy as np

Size = tuple[int, int]  # height and width, in pixels

MOST_FRAMES = 12


def frames_for(sizes: Iterable[Size]) -> list[Size]:
    """Begin with a frame for each size, and keep joining the two whose union adds least padding."""
    frames, tile_counts = np.unique(
        np.array([*sizes], int).reshape(-1, 2), axis=0, return_counts=True
    )
    while len(frames) > MOST_FRAMES:
        unions = np.maximum(frames[:, None], frames[None])
        used_px = tile_counts * frames.prod(axis=1)
        united_px = np.add.outer(tile_counts, tile_counts) * unions.prod(axis=2)
        added_px = united_px - np.add.outer(used_px, used_px)
        np.fill_diagonal(added_px, np.iinfo(added_px.dtype).max)
        kept, joined = np.unravel_index(added_px.argmin(), added_px.shape)
        frames[kept] = unions[kept, joined]
        tile_counts[kept] += tile_counts[joined]
        frames, tile_counts = np.delete(frames, joined, axis=0), np.delete(tile_counts, joined)
    return [(int(height_px), int(width_px)) for height_px, width_px in frames]


def frame_of(size: Size, frames: Iterable[Size]) -> Size:
    """Return the smallest frame that holds a picture."""
    holding = [frame for frame in frames if frame[0] >= size[0] and frame[1] >= size[1]]
    return min(holding, key=lambda frame: frame[0] * frame[1])
