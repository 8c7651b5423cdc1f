"""Time the figures of a count, on real terrain.

python -m benchmarks.figures

It needs GLD100 in the data folder, and `craterstats` on the PATH.
"""

import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import shapely

from utils import count_craters
from utils.counting import figures
from utils.pages.figures import save_figure

UNITS = {  # west, south, east, north
    "small": shapely.box(0, -34, 4, -30),
    "large": shapely.box(0, -34, 30, -10),
    "far side": shapely.box(100, -50, 180, 50),
}


def main() -> None:
    marks_s = []

    def timed(figure: Any, path: Path) -> None:
        save_figure(figure, path)
        marks_s.append(time.process_time())
        print(f"{path.name}: {marks_s[-1] - marks_s[-2]:.1f} CPU s, {path.stat().st_size:,} bytes")

    def started(*arguments: Any) -> None:
        marks_s.append(time.process_time())
        figures.write_figures(*arguments)

    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in UNITS.items()
    ]
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.object(figures, "save_figure", timed),
        mock.patch("utils.counting.command.write_figures", started),
    ):
        area = Path(scratch, "units.geojson")
        area.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        terrain = Path(os.environ.get("RIMFINDER_DATA", "data"), "moon_gld100_64ppd.tif")
        options: dict[str, Any] = dict(chronology="MoonNeukum83", terrain=terrain)
        count_craters("catalogues/moon_survey.csv", area, out=Path(scratch, "out"), **options)


if __name__ == "__main__":
    main()
