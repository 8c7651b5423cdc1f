"""review_craters.py: a page on which to judge some new craters, and the tally of verdicts."""

import sys
import tempfile
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from ..data.catalogue import COLUMNS, to_csv, within
from ..data.catalogue_reading import (
    read_catalogue,
    read_catalogues,
    read_whole,
    record_of,
    stated_outline,
    stated_radius_km,
)
from ..data.dem import Dem
from ..data.dem_opening import open_dem
from ..data.gis_units import inside
from ..errors import InputError
from ..geometry import Region, place_in_words, same_body
from ..geometry.stereographic import Stereographic
from ..notes import number_of, progress
from ..pages.backdrop import Backdrop, Tile
from ..pages.html import grey_jpeg, write_page
from ..pages.shading import shaded_relief
from ..provenance import VERSION
from ..runs.command_line import run_script
from ..runs.files import FORMAT_VERSIONS, markdown_table
from ..runs.settings import dem_options, locate, locate_known
from ..runs.tool_settings import ReviewSample, ReviewTally
from .review_verdicts import false_positive_rates, read_verdicts, rejected, rows_in
from .scores import is_matched

_USAGE = """Have people judge new craters, and turn their verdicts into a false-positive rate.

{command} sample CATALOGUE --out review.html
{command} tally VERDICTS.csv ... [--catalogue CATALOGUE --out CLEANED.csv]

Add --help after sample or tally for its options."""


def _check_free(outputs: Iterable[Path], inputs: Iterable[Path], *, overwrite: bool) -> None:
    kept = [path.resolve() for path in inputs]
    for path in outputs:
        if path.resolve() in kept:
            raise InputError(f"{path} is also an input: choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists: choose another --out, or add --overwrite.")


def _sample(settings: ReviewSample) -> None:
    _check_free([settings.out], [settings.catalogue], overwrite=settings.overwrite)
    found = read_catalogue(settings.catalogue, settings.columns)
    with open_dem(locate(settings.dem, settings.data), **dem_options(settings)) as dem:
        radius_km = stated_radius_km(settings.catalogue) or dem.radius_km
        if not same_body(radius_km, dem.radius_km):
            raise InputError(f"{dem.path} is of another body than the catalogue: give its --dem.")
        paths = locate_known(settings.known, settings.data, dem.radius_km)
        known = read_catalogues(paths, settings.known_columns, radius_km, "--known-columns")
        new = found[~is_matched(found, known, dem.radius_km)]
        new = inside(new, stated_outline(paths))  # beyond it, nobody has looked
        new = within(new, [Region.parse(settings.region)]) if settings.region else new
        sizes_km = settings.min_diameter_km or 0, settings.max_diameter_km or np.inf
        new = new[new.diameter_km.between(*sizes_km)]
        with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
            dem = dem.cached_in(settings.dem_cache or Path(scratch), [])
            count = write_review(dem, new, settings.out, settings.count, settings.seed)
    print(f"{settings.out}: {count} of {len(new):,} new craters. Send it to each reviewer.")


def _tally(settings: ReviewTally) -> None:
    if settings.catalogue and settings.out:
        outputs = settings.out, settings.out.with_suffix(".json")
        _check_free(outputs, [settings.catalogue, *settings.verdicts], overwrite=settings.overwrite)
    verdicts = read_verdicts(settings.verdicts)
    rates = false_positive_rates(verdicts)
    rows = [[name, *map(int, row[:-1]), f"{row[-1]:.1%}"] for name, *row in rates.itertuples()]
    print(markdown_table([["reviewer", *rates.columns], *rows]))
    spread = f" ± {rates.rate.std():.1%}" if len(rates) > 1 else ""
    print(
        f"False-positive rate: {rates.rate.mean():.1%}{spread} (the mean and standard deviation "
        f"over {number_of(len(rates), 'reviewer')}, leaving out unsure craters). "
        "The paper's: 11% ± 7%."
    )
    decided = round((rates["crater"] + rates["not a crater"]).mean())
    low, high = binomtest(round(rates.rate.mean() * decided), decided).proportion_ci(0.95, "wilson")
    print(f"Another sample of {decided} craters could give {low:.1%} to {high:.1%} (95%).")
    if settings.catalogue and settings.out:
        craters = read_whole(settings.catalogue, settings.columns)
        rows_in(craters, verdicts, str(settings.catalogue))  # refuses another catalogue's verdicts
        dropped = rows_in(craters, rejected(verdicts), str(settings.catalogue))
        review = {"reviewers": list(rates.index), "dropped": len(dropped)}
        record = {**record_of(settings.catalogue), "review": review}
        to_csv(craters[~np.isin(range(len(craters)), dropped)], settings.out, record)
        print(f"{settings.out}: without the {len(dropped)} craters that a majority rejected")


def main() -> None:
    command = sys.argv.pop(1) if len(sys.argv) > 1 else ""
    match command:
        case "sample":
            run_script(_sample, ReviewSample, positional="catalogue")
        case "tally":
            run_script(_tally, ReviewTally, positional="verdicts")
        case "-h" | "--help":
            print(_USAGE.format(command=Path(sys.argv[0]).name))
        case "--version":
            print(f"rimfinder {VERSION}")
        case _:
            sys.exit("error: The first word must be sample or tally: see --help.")


_SIDE_PX = 192
_SIDE_RADII = 6


def write_review(dem: Dem, new: pd.DataFrame, path: Path, count: int, seed: int) -> int:
    """Show a random `count` of `new`, whatever the order of its rows. Return how many it shows."""
    if new.empty:
        raise InputError("There is no new crater to review: check the catalogue, region and sizes.")
    rows = np.unique(new[COLUMNS].to_numpy(float), axis=0)
    rows = rows[np.random.default_rng(seed).permutation(len(rows))[:count]]
    data = {
        "version": FORMAT_VERSIONS["review"],
        "sample": "s" + sha256(rows.tobytes()).hexdigest()[:10],  # a spreadsheet leaves text alone
        "dem": dem.path.name,
        "side_radii": _SIDE_RADII,
        "in_metres": dem.in_metres,
        "craters": [
            _candidate(dem, *row) for row in progress(rows.tolist(), "review page", "crater")
        ],
    }
    write_page(Path(__file__).parent / "page/review.html", path, data=data)
    return len(rows)


def _candidate(dem: Dem, lon: float, lat: float, diameter_km: float) -> dict[str, Any]:
    """The detector's confidence is left out, so that it cannot sway the reviewer."""
    km_per_px, middle = _SIDE_RADII * diameter_km / 2 / _SIDE_PX, _SIDE_PX // 2
    chart = Stereographic(lon, lat, middle, middle, km_per_px, _SIDE_PX, _SIDE_PX, dem.radius_km)
    heights = chart.project(dem)
    if np.isnan(heights).all():
        raise InputError(
            f"{dem.path} has no terrain at {place_in_words(lon, lat, 4)}: give the --dem in which "
            "the craters were found, or a --region inside this one."
        )
    heights = heights.astype(float) - np.nanmin(heights)
    top = np.nanmax(heights) or 1
    across = heights[middle - 1 : middle + 1], heights[::-1, middle - 1 : middle + 1].T
    profiles = [lines.mean(axis=0).reshape(-1, 2).mean(axis=1) for lines in across]
    return {
        "lon": lon,
        "lat": lat,
        "diameter_km": diameter_km,
        "relief": Backdrop(chart, [Tile(1, 0, 0, grey_jpeg(shaded_relief(heights)))]).as_json(),
        "heights": Backdrop(chart, [Tile(1, 0, 0, grey_jpeg(heights / top))]).as_json(),
        "profiles": [[None if np.isnan(h) else float(f"{h:.4g}") for h in p] for p in profiles],
    }
