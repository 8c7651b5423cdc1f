"""Run Craterstats. It needs a Python of its own, so it is a program to us, and not a library."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..notes import note
from .ages import BODIES, Age, Method, body_of, datable_sizes
from .files import file_to_date
from .limits import Sizes
from .production import Production

HOW_TO_GET_IT = (
    "No ages were worked out, as there is no craterstats on the PATH. To get it, run `pip install "
    "craterstats` in an environment of its own with Python 3.12, and add that environment's bin "
    "folder to the end of the PATH."
)
_PLOTS_AT_ONCE = 250  # Windows limits the length of a command
_PROBES_PER_DECADE = 8
_PROBED_LOG_N1S = np.r_[-12, -5:2:0.05, 2:5:0.5]  # close together where a chronology may bend
_GA_IN_UNIT = {"Ga": 1, "Ma": 1e-3, "ka": 1e-6, "a": 1e-9}
_MANY_PLOTS = 30
# Craterstats draws one plot a command, and takes longer to start than to draw.
_RUN_EACH = """
import json, sys
import matplotlib.pyplot
from craterstats.cli import main
for words in json.load(sys.stdin):
    try:
        main(words)
    except (Exception, SystemExit):
        pass  # the caller reports each plot that is missing
    matplotlib.pyplot.close("all")
"""

_Plot = tuple[str, str]  # the text of an .scc file, and the options that date it


class Craterstats:
    def __init__(self, program: str, asked: str, radius_km: float) -> None:
        self._program = program
        self.chronology = _choose(asked, _chronologies(program), radius_km)
        self.abbreviation = re.sub(r"\W", "", self.chronology)  # needs no quotes
        self.production = _production(program, self.abbreviation, datable_sizes(radius_km))

    @classmethod
    def on_path(cls, chronology: str, radius_km: float) -> "Craterstats | None":
        program = shutil.which("craterstats")
        return cls(str(Path(program).absolute()), chronology, radius_km) if program else None

    @property
    def version(self) -> str:
        return _version(self._program)

    def date(self, methods: Sequence[Method]) -> list[Age | None]:
        # A binning carries over to the next plot, so each one states Craterstats's default.
        plots = [(file_to_date(one), f"binning=pseudo-log,{one.options}") for one in methods]
        # Craterstats fails to write its table if a fit comes last, after a Poisson age.
        order = sorted(range(len(plots)), key=lambda place: "poisson" in plots[place][1])
        ages: list[Age | None] = [None] * len(plots)
        for start in range(0, len(plots), _PLOTS_AT_ONCE):
            places = order[start : start + _PLOTS_AT_ONCE]
            some = date_plots(self._program, self.abbreviation, [plots[place] for place in places])
            for place, age in zip(places, some, strict=True):
                ages[place] = age
        return ages

    def draw(self, units: Mapping[str, Sequence[Method]], folder: Path) -> dict[str, str]:
        """Write each named unit's plot in `folder`, and return the names of the files."""
        if len(units) > _MANY_PLOTS:
            note(f"Craterstats is drawing {len(units):,} plots. --no-plots leaves them out.")
        with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
            commands = []
            for name, methods in units.items():
                Path(scratch, f"{name}.scc").write_text(file_to_date(methods[0]), encoding="utf-8")
                words = ["-cs", self.abbreviation, "-f", "pdf", "-o", f"{name}.pdf"]
                words += ["-p", f"source={name}.scc"]
                for method, colour in zip(methods, ("red", "blue"), strict=False):
                    words += ["-p", f"{method.options},colour={colour}"]
                commands.append(words)
            _run_each(self._program, commands, scratch)
            drawn = [name for name in units if Path(scratch, f"{name}.pdf").is_file()]
            # A folder may be dated again in another chronology, and keeps its earlier plots.
            files = {name: f"{name}_{self.abbreviation}.pdf" for name in drawn}
            for name, file in files.items():
                folder.mkdir(exist_ok=True)
                shutil.move(Path(scratch, f"{name}.pdf"), folder / file)
        return files


@cache
def _production(program: str, chronology: str, sizes: Sizes) -> Production:
    """Craterstats does not print its functions, so have it date made-up counts of one crater."""

    def one_crater(km: float, area_km2: float) -> _Plot:
        text = f"Total_area = {area_km2:f}\ncrater = {{diam\n{km:.6f}\n}}\n"
        return text, f"type=c-fit,binning=none,snap=0,range=[{km / 2:.6f},{2 * km:.6f}]"

    count = math.ceil(_PROBES_PER_DECADE * math.log10(sizes.high_km / sizes.low_km)) + 1
    probes_km = np.geomspace(*sizes, count).round(6)
    # The isochron through one crater in 1 km² has N(D) = 1, so its N(1) gives the ratio.
    plots = [one_crater(km, 1) for km in probes_km]
    plots += [one_crater(1, 10**-log_n1) for log_n1 in _PROBED_LOG_N1S]
    ages = date_plots(program, chronology, plots)
    by_size = [(km, -age.log_n1) for km, age in zip(probes_km, ages, strict=False) if age]
    by_age = [(age.ga, age.log_n1) for age in ages[count:] if age]
    if min(len(by_size), len(by_age)) < 2:
        raise InputError(f"Craterstats cannot date craters by {chronology}: choose another.")
    sizes_km, log_ratios = np.transpose(by_size)
    # Beyond the sizes that it was made for, a production function may turn round.
    falling = np.minimum.accumulate(log_ratios) - 1e-9 * np.arange(len(by_size))
    return Production(sizes_km, falling, *np.transpose(by_age))


def date_plots(
    program: str, chronology: str, plots: Sequence[_Plot], splits: int = 8
) -> list[Age | None]:
    """One count that Craterstats cannot date stops its whole run, so halve that until found."""
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        words = ["-cs", chronology, "-f", "csv", "-o", "ages"]
        for number, (text, options) in enumerate(plots):
            Path(scratch, f"{number}.scc").write_text(text, encoding="utf-8")
            words += ["-p", f"source={number}.scc,{options}"]
        _run(program, words, scratch)
        table = Path(scratch, "ages.csv")
        ages = _read_ages(table) if table.is_file() else []
    if len(ages) == len(plots):
        return ages
    if len(plots) == 1 or not splits:
        return [None] * len(plots)
    half = len(plots) // 2
    first = date_plots(program, chronology, plots[:half], splits - 1)
    # If nothing at all can be dated, the fault is not in one count.
    splits = splits - 1 if any(first) or half == 1 else 0
    return first + date_plots(program, chronology, plots[half:], splits)


def _run_each(program: str, commands: Sequence[list[str]], folder: str) -> None:
    """Run all commands in one start of Craterstats's Python, if that lies beside the program."""
    python = shutil.which("python", path=Path(program).resolve().parent)
    if not python or _run(python, ["-P", "-c", _RUN_EACH], folder, json.dumps(commands)).returncode:
        for words in commands:
            _run(program, words, folder)


@cache
def _version(program: str) -> str:
    found = re.search(r"\d+(\.\d+)+", _run(program, ["-v"], None).stdout)
    return found[0] if found else ""


@cache
def _chronologies(program: str) -> list[str]:
    result = _run(program, ["-lcs"], None)
    text = re.sub(r"\x1b\[[\d;]*m", "", result.stdout)  # its headings may be coloured
    listed = re.search(r"Chronology systems:\s*\n(.+?)(\n\s*\n|\Z)", text, re.DOTALL)
    if not listed:
        cause = (result.stderr.strip().splitlines() or ["it lists no chronologies"])[-1]
        raise InputError(
            f"{program} does not work ({cause}): install Craterstats 3.6 again, or leave out "
            "--chronology."
        )
    return [line.strip() for line in listed[1].splitlines()]


def _run(
    program: str, words: Sequence[str], folder: str | None, given: str = ""
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [program, *words],
        cwd=folder,
        # Jupyter names a backend for plots that only its own Python has.
        env=os.environ | {"MPLBACKEND": "agg"},
        input=given,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )


def _choose(asked: str, names: Sequence[str], radius_km: float) -> str:
    """Craterstats takes any letters of a name in their order, and prefers the shortest name."""
    body = body_of(radius_km)
    others = tuple(f"{other.name}," for other in BODIES if body and other is not body)
    suitable = [name for name in names if not name.startswith(others)]
    letters = re.sub(r"\W", "", asked)
    matching = [name for name in names if letters and re.search(".*".join(letters), name, re.I)]
    choices = "; ".join(suitable)
    if not matching:
        raise InputError(f"Craterstats has no chronology {asked}: choose one of {choices}.")
    # Many names hold the letters of "Mars" or "Ida", so a body that is named must be the body.
    named = [one.name for one in BODIES if letters.lower().startswith(one.name.lower())]
    fitting = [name for name in matching if name in suitable and name.startswith((*named,) or "")]
    if not fitting:
        raise InputError(
            f"The chronology {asked} is of another body than these craters: choose one of "
            f"{choices}."
        )
    return min(fitting, key=len)


def _read_ages(path: Path) -> list[Age | None]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        rows = [row for row in csv.reader(file) if row and row[0]]
    if not rows or not {"Age", "a0"} <= set(rows[0]):
        return []
    age, log_n1 = rows[0].index("Age"), rows[0].index("a0")
    return [_age(float(row[age]), float(row[log_n1]), ",".join(row)) for row in rows[1:]]


def _age(ga: float, log_n1: float, line: str) -> Age | None:
    """The table's ends of the error have three digits. Its label for a plot has the errors."""
    if not np.isfinite([ga, log_n1]).all():
        return None
    label = re.search(r"\^\{\+([^{}]+)\}_\{-([^{}]+)\}\$ ([GMk]?a)\b", line)
    if not label:  # the age is at the end of the chronology
        return Age(ga, 0, 0, log_n1)
    plus_ga, minus_ga = (float(error) * _GA_IN_UNIT[label[3]] for error in label.group(1, 2))
    return Age(ga, float(f"{minus_ga:.3g}"), float(f"{plus_ga:.3g}"), log_n1)
