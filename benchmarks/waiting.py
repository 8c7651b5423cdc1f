"""Compare this checkout's waiting times with an earlier commit's: python -m benchmarks.waiting"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import h5py
import numpy as np
import pandas as pd
from pydantic import Field

from utils.network.model_folder import SHIPPED_MODEL
from utils.paper.image_sets import STACKS, image_set_path
from utils.paper.scores import STRICT_RULE, match_craters
from utils.runs.command_line import run_script
from utils.runs.settings import DEFAULT_DEM, Count, Data, Edges, locate

from .common import MOON_KM, ROOT, Cost, check, cost_of

_Part = Literal["images", "default", "alone", "oversampled"]
_OVERSAMPLED_DEM = Path("moon_gld100_256ppd_tycho.tif")
_LEAST_SHARED = 0.9  # of two catalogues, for their times to be compared
_COMPARED_FROM_KM = 5  # releases differ in the smallest craters that they list


class _Waiting(Data):
    """Run the same commands here and at another commit, on two cores and with the same model."""

    parts: tuple[_Part, ...] = Field(
        (), description=f"any of {', '.join(get_args(_Part))}; by default all"
    )
    commit: str = "334436c"
    """the commit to compare with"""
    images: Count = 3000
    """how many stage 1 makes"""
    region: Edges = (60, 120, -60, 0)
    """W E S N of the surveys"""
    oversampled_region: Edges = (-18, -4, -48, -38)
    """W E S N on the oversampled DEM"""


class _Sides(NamedTuple):
    """The other commit's code, and a folder for the outputs of both."""

    theirs: Path
    scratch: Path

    def run(self, name: str, script: str, *arguments: object) -> list[Cost]:
        """Return our cost, and theirs."""
        return [
            cost_of(root / script, *arguments, "--out", out)
            for root, out in zip((ROOT, self.theirs), self.outputs(name), strict=True)
        ]

    def survey(self, name: str, dem: Path, region: Edges, *options: object) -> list[Cost]:
        model = "--model", SHIPPED_MODEL
        return self.run(name, "find_craters.py", dem, "--region", *region, *model, *options)

    def outputs(self, name: str) -> list[Path]:
        return [self.scratch / side / name for side in ("ours", "theirs")]

    def compare_catalogues(self, name: str) -> str:
        tables = (pd.read_csv(out / "craters.csv") for out in self.outputs(name))
        ours, theirs = (table[table.diameter_km >= _COMPARED_FROM_KM] for table in tables)
        mine, other = match_craters(ours, theirs, MOON_KM, STRICT_RULE)
        gaps_km = ours.diameter_km.to_numpy()[mine] - theirs.diameter_km.to_numpy()[other]
        claim = (
            f"{len(mine):,} pairs among {len(ours):,} and {len(theirs):,} craters of "
            f"{_COMPARED_FROM_KM} km and more, {(np.abs(gaps_km) <= 0.001).sum():,} of them with "
            "the same diameter"
        )
        return check(len(mine) >= _LEAST_SHARED * len(theirs), claim)

    def compare_images(self, name: str) -> str:
        ours, theirs = (image_set_path(out, "train") for out in self.outputs(name))
        with h5py.File(ours) as a, h5py.File(theirs) as b:
            pairs = zip(a[STACKS[0]], b[STACKS[0]], strict=True)
            same = [np.array_equal(*pair) for pair in pairs]
        return check(np.mean(same) > 0.99, f"{sum(same):,} of {len(same):,} images are the same")


def _export(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"error: this needs a git checkout that holds the commit {commit}.")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)


def _row(label: str, costs: list[Cost], field: str, agreement: str) -> None:
    ours, theirs = (getattr(cost, field) for cost in costs)
    unit = "GB" if field == "peak_gb" else "s"
    figures = f"{ours:.3g} {unit} | {theirs:.3g} {unit} | {ours / theirs:.2f}"
    print(f"| {label} | {figures} | {agreement} |", flush=True)


def _stage_1(sides: _Sides, name: str, data: Path, count: int) -> list[Cost]:
    counts = "--train-images", count, "--validation-images", 0, "--test-images", 0
    return sides.run(name, "run_input_data_gen.py", "--data", data, *counts)


def _table(sides: _Sides, settings: _Waiting) -> None:
    parts = settings.parts or get_args(_Part)
    dem, region = locate(DEFAULT_DEM, settings.data).resolve(), settings.region
    print(f"| run | here | {settings.commit} | ratio | check |\n| --- | --- | --- | --- | --- |")
    if "images" in parts:
        _stage_1(sides, "compiling images", dem.parent, 1)
        costs = _stage_1(sides, "images", dem.parent, settings.images)
        label = f"stage 1, {settings.images:,} images: wall time"
        _row(label, costs, "wall_s", sides.compare_images("images"))
    if set(parts) != {"images"}:
        sides.survey("compiling a survey", dem, (0, 3, -43, -40), "--max-diameter", 12)
    if "default" in parts:
        costs = sides.survey("default", dem, region)
        _row("a survey: wall time", costs, "wall_s", sides.compare_catalogues("default"))
    if "alone" in parts:
        costs = sides.survey("alone", dem, region, "--workers", 1)
        _row("with --workers 1: CPU time", costs, "cpu_s", sides.compare_catalogues("alone"))
        _row("with --workers 1: peak memory", costs, "peak_gb", "")
        costs = sides.survey("alone", dem, region, "--workers", 1)
        _row("again, from its cache: CPU time", costs, "cpu_s", sides.compare_catalogues("alone"))
    if "oversampled" in parts:
        dem = locate(_OVERSAMPLED_DEM, settings.data).resolve()
        costs = sides.survey("oversampled", dem, settings.oversampled_region)
        _row(
            "an oversampled DEM: CPU time", costs, "cpu_s", sides.compare_catalogues("oversampled")
        )


def _report(settings: _Waiting) -> None:
    if sys.platform == "linux":
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    os.environ["CUDA_VISIBLE_DEVICES"] = ""
    with tempfile.TemporaryDirectory() as scratch:
        sides = _Sides(Path(scratch, "code"), Path(scratch))
        _export(settings.commit, sides.theirs)
        _table(sides, settings)


if __name__ == "__main__":
    run_script(_report, _Waiting, positional="parts")
