"""What the paper describes, written plainly."""

import cartopy.crs as ccrs
import numpy as np
import pandas as pd
from cartopy.img_transform import warp_array
from PIL import Image
from skimage.draw import circle_perimeter
from skimage.feature import match_template

from utils.geometry import BODY_RADII_KM, Array, Region, Rule
from utils.paper.templates import ring_template

MOON_KM = BODY_RADII_KM["moon"]
SIDE_PX = 256


def generate(
    heights: Array, extent: Region, box: Region, craters: pd.DataFrame
) -> tuple[Array, Array]:
    """Section 2.1: crop a map in memory, resize, warp and stretch it, and draw the rings."""
    px_per_deg = heights.shape[1] / extent.width_deg
    left, right = (round((lon - extent.west) * px_per_deg) for lon in (box.west, box.east))
    top, bottom = (round((extent.north - lat) * px_per_deg) for lat in (box.north, box.south))
    crop = Image.fromarray(heights[top:bottom, left:right]).resize((SIDE_PX, SIDE_PX))

    globe = ccrs.Globe(semimajor_axis=1000 * MOON_KM, semiminor_axis=1000 * MOON_KM, ellipse=None)
    degrees, ortho = ccrs.PlateCarree(globe=globe), ccrs.Orthographic(*box.centre, globe=globe)
    x, y, _ = ortho.transform_points(degrees, *map(np.ravel, box.grid(3))).T
    side_m, middle_m = max(np.ptp(x), np.ptp(y)), (y.min() + y.max()) / 2
    frame_m = (-side_m / 2, side_m / 2, middle_m - side_m / 2, middle_m + side_m / 2)
    warped, _ = warp_array(
        np.asarray(crop)[::-1], ortho, degrees, (SIDE_PX, SIDE_PX), box.edges, frame_m, True
    )
    image = (1 + 254 * (warped - warped.min()) / (warped.max() - warped.min())).round()
    image = np.ma.filled(image, 0).astype(np.uint8)[::-1]

    mask, px_per_m = np.zeros_like(image), SIDE_PX / side_m
    inside = craters[box.contains(craters.lon, craters.lat)]
    centres = ortho.transform_points(degrees, inside.lon.to_numpy(), inside.lat.to_numpy())
    for (x, y, _), diameter_km in zip(centres, inside.diameter_km, strict=True):
        row, column = int((frame_m[3] - y) * px_per_m), int((x - frame_m[0]) * px_per_m)
        radius = round(500 * diameter_km * px_per_m)
        mask[circle_perimeter(row, column, radius, shape=mask.shape)] = 1
    return image, mask


def extract(ring_map: Array) -> Array:
    """Section 2.4, with its settings: return rows of column, row and radius."""
    binary, found = (ring_map > 0.1).astype(float), []
    for radius in range(5, 41):
        scores = match_template(binary, ring_template(radius).pixels.astype(float), pad_input=True)
        rows, columns = np.nonzero(scores > 0.5)
        found.append(np.c_[columns, rows, np.full(len(rows), radius), scores[rows, columns]])
    matches = np.concatenate(found)
    # Rounding keeps the FFT's noise from deciding between rings that match equally well.
    return matches[merge(matches[:, :3], matches[:, 3].round(10), Rule(1.8, 1.0)), :3]


def merge(circles: Array, scores: Array, rule: Rule) -> Array:
    """Section 2.5: compare each circle, best first, with all that are kept. Return their rows."""
    kept: list[int] = []
    catalogue = np.empty_like(circles.T, order="C")
    for row in np.lexsort((*circles.T, -scores)):
        *centre, radius = circles[row]
        *centres, radii = catalogue[:, : len(kept)]
        smaller = np.minimum(radii, radius)
        offset2 = sum((a - b) ** 2 for a, b in zip(centres, centre, strict=True)) / smaller**2
        ratio = np.abs(radii - radius) / smaller
        if not ((offset2 < rule.max_offset2) & (ratio < rule.max_ratio)).any():
            catalogue[:, len(kept)] = circles[row]
            kept.append(row)
    return np.sort(np.array(kept, int))
