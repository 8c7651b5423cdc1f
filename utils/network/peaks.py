"""Circles from the output of a network of centres.

That output has one cell for every 2 by 2 pixels, and four channels: the log-odds that a crater is
centred there, the offset to that centre (across, down) in units of `UNIT_PX`, and the logarithm of
the radius in the same unit. If it also learns worn craters, the first channel is for any crater,
and a fifth has the log-odds that a classic catalogue lists one there.
"""

import numpy as np
from scipy.special import expit, logit

from ..geometry import Array, Rule
from ..geometry.duplicates import keep_best

CELL_PX = 2
UNIT_PX = 8.0

_SAME_CIRCLE = Rule(0.25, 0.4)


def circles_from_centres(output: Array, min_confidence: float) -> Array:
    """Return rows of x, y, radius and confidence, one for each peak, and any second score."""
    logits = output[..., 0]
    rows, columns = np.nonzero(logits >= logit(min_confidence))
    down, across = np.mgrid[-1:2, -1:2].reshape(2, 1, 9)
    near_rows = np.clip(rows[:, None] + down, 0, logits.shape[0] - 1)
    near_columns = np.clip(columns[:, None] + across, 0, logits.shape[1] - 1)
    heat = expit(logits[near_rows, near_columns].astype(float))
    peaks = heat[:, 4] == heat.max(axis=1)
    heat, near_rows, near_columns = heat[peaks], near_rows[peaks], near_columns[peaks]
    # The cells around a peak each propose its circle; their mean is steadier than any one.
    cells = output[near_rows, near_columns]
    proposals = np.stack(
        [
            (near_columns + 0.5) * CELL_PX + UNIT_PX * cells[..., 1],
            (near_rows + 0.5) * CELL_PX + UNIT_PX * cells[..., 2],
            UNIT_PX * np.exp(cells[..., 3]),
        ]
    )
    weights = heat**2
    circles = ((proposals * weights).sum(axis=-1) / weights.sum(axis=-1)).T
    confidence = heat[:, 4]
    second_scores = expit(cells[..., 4:].max(axis=1).astype(float))
    found = np.column_stack([circles, confidence, second_scores])
    return found[keep_best(circles, confidence, _SAME_CIRCLE)]
