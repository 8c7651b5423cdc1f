"""The two commands of review_craters.py."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from ..catalogue import (
    inside,
    read_catalogue,
    read_catalogues,
    read_whole,
    record_of,
    stated_outline,
    stated_radius_km,
    to_csv,
    within,
)
from ..errors import InputError
from ..geometry import Region, same_body
from ..paper.scores import is_matched
from ..provenance import VERSION
from ..settings import ReviewSample, ReviewTally, dem_options, locate, locate_known, run_script
from ..storage import markdown_table
from ..terrain import open_dem
from .page import write_review
from .verdicts import false_positive_rates, read_verdicts, rejected, rows_in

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
        f"over {len(rates)} reviewer(s), leaving out unsure craters). The paper's: 11% ± 7%."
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
