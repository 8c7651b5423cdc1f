"""Which edits change the code that a result depends on."""

import os
import re
import subprocess
import textwrap

import pytest
from helpers import ROOT, require
from hypothesis import given
from hypothesis import strategies as st

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from utils import InputError
from utils.data.dem_opening import open_dem
from utils.provenance import UNKNOWN, code_of, digest_of

FILES = {
    "main.py": """
        SETTINGS = dict(rate=1)
        LIMIT = 3
        def stage(x):
            '''A docstring.'''
            import helper
            if x < 0:
                raise ValueError(f"{x} is negative")
            print("Working on", x + 1)
            return helper.scaled(x, "mode") + LIMIT  # a comment
        if __name__ == "__main__":
            import other
    """,
    "helper.py": """
        from math import sqrt as root
        def scaled(x, mode):
            return 2 * root(x)
        def unused():
            return 5
    """,
    "other.py": "VALUE = 7",
}


def code_in(folder, old="", new=""):
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(textwrap.dedent(text).replace(old, new))
    return code_of(load(folder))


def load(folder):
    names = {"__name__": "main"}
    exec(compile((folder / "main.py").read_text(), folder / "main.py", "exec"), names)
    return names["stage"]


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("A docstring.", "Other words.", None),
        ("  # a comment", "", None),
        ("2 * root(x)", "2*root( x )", None),
        ("is negative", "must not be below 0", None),
        ("Working on", "Busy with", None),
        ("rate=1", "rate=2", "main.py"),  # only the scripts' own settings are compared by value
        ("VALUE = 7", "VALUE = 8", None),
        ("LIMIT = 3", "LIMIT = 4", "main.py"),
        ("LIMIT = 3", "LIMIT = 3.0", "main.py"),
        ("x + 1", "x.pop()", "main.py"),
        ('"mode"', '"other"', "main.py"),
        ("ValueError", "KeyError", "main.py"),
        ("2 * root", "3 * root", "helper.py"),
        ("return 5", "return 6", "helper.py"),
        ("sqrt as", "log as", "helper.py"),
    ],
)
def test_a_whole_file_counts_but_not_its_words(old, new, changed, tmp_path):
    before, after = code_in(tmp_path / "before"), code_in(tmp_path / "after", old, new)
    assert [name for name in after if after[name] != before[name]] == [changed] * bool(changed)


VALUES = st.one_of(st.none(), st.booleans(), st.integers(0, 2), st.text("a )(", max_size=2))


@given(st.lists(VALUES, max_size=3), st.lists(VALUES, max_size=3))
def test_other_values_give_another_digest(one, other):
    same = digest_of(f"x = {one}".encode()) == digest_of(f"x = {other}".encode())
    assert same == (repr(one) == repr(other))


def test_another_version_of_python_gives_the_same_digests():
    python = require(os.environ.get("CRATERSTATS_PYTHON"), "this needs Craterstats's Python 3.12")
    script = """if True:
        import pathlib, sys
        sys.path.insert(0, sys.argv[1])
        from utils.provenance import digest_of
        print(*(digest_of(pathlib.Path(name).read_bytes()) for name in sys.argv[2:]))
    """
    paths = [*ROOT.glob("*.py"), *ROOT.glob("utils/**/*.py")]
    command = [python, "-c", script, ROOT, *paths]
    theirs = subprocess.check_output(command, text=True).split()
    assert theirs == [digest_of(path.read_bytes()) for path in paths]


def test_a_file_edited_after_it_was_loaded_is_refused(tmp_path):
    code_in(tmp_path / "a")
    stage, path = load(tmp_path / "a"), tmp_path / "a/helper.py"
    path.write_text(path.read_text() + "\n# a comment is harmless")
    code_of(stage)
    path.write_text(path.read_text().replace("2 * root", "3 * root"))
    with pytest.raises(InputError, match=r"helper\.py was edited after Python had loaded it"):
        code_of(stage)


def test_code_that_is_in_no_file_cannot_be_compared():
    typed = {}
    exec("def step(): pass", typed)
    assert code_of(typed["step"]) == {"step": UNKNOWN}


@pytest.mark.parametrize(
    ("steps", "settings", "expected"),
    [
        ([generate], Generation, "contrast crops nearest projection rings"),
        ([train], Training, "augmentation loss network_input projection unet"),
        (
            [extract],
            Extraction,
            "coordinates deepmoon_scores duplicates image_scores network_input projection "
            "scores table1 templates",
        ),
    ],
)
def test_each_stage_depends_on_its_own_steps_of_the_paper(steps, settings, expected):
    names = code_of(*steps, without=settings.unused_code)
    every_step = re.findall(r"(?m)^    (\w+)\.py ", (ROOT / "utils/paper/__init__.py").read_text())
    used = [step for step in sorted(every_step) if f"utils/paper/{step}.py" in names]
    assert used == expected.split()


def test_a_decorated_function_depends_on_its_own_file_and_not_its_decorators():
    code = code_of(open_dem)
    assert "utils/data/dem_opening.py" in code
    assert all(name.startswith("utils/") for name in code)
