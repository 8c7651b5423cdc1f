"""The asides of the paper's section 2.1: craters' interiors, padding, and other targets."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..geometry import Array, match
from ..notes import progress
from ..runs.files import markdown_table, write_text
from .image_scores import clear_of_edges, score_images
from .reproduce_study import Study
from .reproduce_targets import compare_targets
from .scores import STRICT_RULE

_RADII_PX = (6, 15)  # at which the network is reliable
_INTERIOR_RADII = 0.8
_RAISES = (0.5, 1.0, 1.5)


def raise_interior(heights: Array, circle: Array, share: float) -> Array:
    """Raise each pixel within 0.8 radii by `share` of its depth below that circle's mean."""
    y, x = np.ogrid[: heights.shape[0], : heights.shape[1]]
    distance_px = np.hypot(x + 0.5 - circle[0], y + 0.5 - circle[1])
    inside = distance_px < _INTERIOR_RADII * circle[2]
    edge = heights[~inside & (distance_px < _INTERIOR_RADII * circle[2] + 1.5)]
    return np.where(inside, heights + share * np.fmax(np.nanmean(edge) - heights, 0), heights)


def unpadded_square(known: Array, multiple_px: int) -> tuple[int, int]:
    """Return the margin and the side of the largest centred square with no padding."""
    for side_px in range(len(known), 0, -multiple_px):
        margin_px = (len(known) - side_px) // 2
        if known[margin_px : margin_px + side_px, margin_px : margin_px + side_px].all():
            return margin_px, side_px
    return 0, 0


def _find(study: Study, heights: Array) -> Array:
    return study.circles_in(study.predict([heights])[0])[:, :3]


def _still_found(study: Study, heights: Array, found: Array, known: Array) -> Iterator[list[bool]]:
    """Try one detected crater of an image, if it has one: each raise, then the control."""
    known = clear_of_edges(known, len(heights))
    known = known[(known[:, 2] >= _RADII_PX[0]) & (known[:, 2] <= _RADII_PX[1])]
    for circle in known[match(found, known, STRICT_RULE)[1]][:1]:
        changed = [raise_interior(heights, circle, share) for share in _RAISES]
        # The control adds the largest of those mounds 2.5 radii away, towards the middle.
        shift_px = round(np.copysign(2.5 * circle[2], len(heights) / 2 - circle[0]))
        changed.append(heights + np.roll(np.nan_to_num(changed[-1] - heights), shift_px, axis=1))
        yield [len(match(_find(study, h), circle[None], STRICT_RULE)[0]) > 0 for h in changed]


def side_experiments(study: Study, path: Path) -> None:
    images = study.images("validation")
    trials: list[list[bool]] = []
    padded: list[dict[str, float]] = []
    bare: list[dict[str, float]] = []
    count = min(len(images), study.settings.side_experiments_images)
    for index in progress(range(count), "side experiments", "image"):
        heights, known = images.heights(index), images.circles(index)
        found = _find(study, heights)
        trials += _still_found(study, heights, found, known)
        multiple_px = study.model.architecture.size_multiple_px
        margin, side_px = unpadded_square(np.isfinite(heights), multiple_px)
        if side_px >= len(heights) / 2 and not study.model.architecture.only_size_px:
            square = heights[margin : margin + side_px, margin : margin + side_px]
            known, found = (circles - [margin, margin, 0] for circles in (known, found))
            for rows, circles in ((padded, found), (bare, _find(study, square))):
                pair = clear_of_edges(circles, side_px), known
                rows += score_images([pair], side_px, study.settings.duplicates).to_dict("records")
    changes = [*(f"raised by {share:.0%} of its depth" for share in _RAISES)]
    changes.append("control: the last mound, but 2.5 radii away")
    shares = [f"{share:.0%}" for share in np.mean(trials, axis=0)] if trials else ["–"] * 4
    interiors = markdown_table([("interior", "still found"), *zip(changes, shares, strict=True)])
    names = ("recall", "precision", "lon_error", "lat_error", "radius_error")
    means = [
        [
            label,
            *(f"{np.nanmean([row[name] for row in rows]):.1%}" if rows else "–" for name in names),
        ]
        for label, rows in (("padded", padded), ("padding cut off", bare))
    ]
    write_text(
        path,
        f"# Side experiments\n\nOn {count:,} validation images.\n\n## Raising a crater's "
        "interior\n\nThe paper could prevent a detection by raising only the interior. Here, for "
        f"each of {len(trials)} detected craters of {_RADII_PX[0]}–{_RADII_PX[1]} px, the pixels "
        f"within {_INTERIOR_RADII} radii were raised. At 100% the bowl is level, and beyond it a "
        "mound.\n\n"
        f"{interiors}\n## Crops without padding\n\nThe paper retrained without padding, and its "
        "scores differed by a few percent. Here the same network sees each image whole, and then "
        "only its largest square with no padding. Both are scored on the craters of that square, "
        f"in {len(padded):,} images.\n\n{markdown_table([('image', *names), *means])}"
        f"\n## Rings, filled circles and density maps\n\n{compare_targets(study)}",
    )
