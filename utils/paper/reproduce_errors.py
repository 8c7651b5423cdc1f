"""Quantisation, distortion and first-order errors (paper, section 2.8)."""

from pathlib import Path

import numpy as np

from ..geometry import Array, wrap_longitude
from ..geometry.views import View
from ..runs.files import markdown_table, write_text
from .coordinates import first_order_craters
from .reproduce_study import Study


def _offsets(estimates: Array, craters: Array, view: View) -> Array:
    """Return errors in longitude and latitude: in degrees, then in crater radii."""
    lon_deg = np.abs(wrap_longitude(estimates[:, 0] - craters[:, 0]))
    lat_deg = np.abs(estimates[:, 1] - craters[:, 1])
    radius_deg = np.degrees(craters[:, 2] / 2 / view.radius_km)
    east_deg = lon_deg * np.cos(np.radians(estimates[:, 1] + craters[:, 1]) / 2)
    return np.c_[lon_deg, lat_deg, east_deg / radius_deg, lat_deg / radius_deg]


def errors(study: Study, path: Path) -> None:
    """Pass the known craters' own pixel positions through each conversion."""
    images, rows, pixel_deg = study.images("test"), [], 0.0
    for index in range(len(images)):
        view, craters = images.view(index), images.craters(index)
        assert view.clip
        circles, side_deg = craters[:, 3:], view.clip.height_deg
        pixel_deg = max(pixel_deg, side_deg / images.size_px)
        rough = _offsets(first_order_craters(view, circles), craters, view)
        exact = _offsets(view.circles_to_craters(circles), craters, view)
        rounding = np.abs(circles[:, :2] % 1 - 0.5).mean(axis=1) / circles[:, 2]
        distortion = 1 / np.cos(np.radians(craters[:, 1] - view.lat)) - 1
        columns = rough[:, :2] / side_deg, rough[:, 2:], exact[:, 2:].max(axis=1), rounding
        rows.append(np.c_[*columns, distortion, circles[:, 2]])
    table = np.concatenate(rows)
    offset, in_radii, (exact, rounding, distortion, radius_px) = np.split(table.T, [2, 4])
    big = radius_px >= study.settings.min_radius_px
    detectable = f"rings of {study.settings.min_radius_px} px and more"

    def pair(values: Array, form: str) -> str:
        return " / ".join(format(value, form) for value in values)

    pixel_km = np.radians(pixel_deg) * images.radius_km
    quantum = np.median(rounding[big])
    lines = [
        ("error", "the paper", "ours"),
        ("Quantisation: the largest pixel", "0.1°, 3 km", f"{pixel_deg:.3f}°, {pixel_km:.1f} km"),
        (f"Quantisation: median in radii, for {detectable}", "–", f"{quantum:.1%}"),
        ("Distortion of a radius: largest", "2%", f"{distortion.max():.1%}"),
        ("First order: median, in image sides", "0.13% / 0.28%", pair(np.median(offset, 1), ".2%")),
        ("First order: largest, in image sides", "1.0% / 1.9%", pair(offset.max(axis=1), ".1%")),
        ("First order: median, in radii", "3% / 5%", pair(np.median(in_radii, 1), ".1%")),
        (
            f"First order: median in radii, for {detectable}",
            "–",
            pair(np.median(in_radii[:, big], 1), ".1%"),
        ),
        ("Our exact conversion: largest, in radii", "–", f"{exact.max():.0e}"),
    ]
    write_text(
        path,
        f"# Errors of the coordinates\n\nOver the {len(table):,} rings of {len(images):,} test "
        f"images. Pairs are longitude / latitude.\n\n{markdown_table(lines)}",
    )
