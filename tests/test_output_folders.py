"""Whole results, users' own files, and one run at a time."""

import json
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

from utils import InputError, count_craters, find_craters
from utils.runs import lock
from utils.runs.files import write_text
from utils.runs.lock import FolderLock
from utils.runs.output import OutputFolder
from utils.runs.settings import FillsFolder

RECORDS = ("run.json", "edits.patch")


class Writing(FillsFolder):
    text: str = "one"
    unit: str = "x"
    stage = "writing"
    products = ("a.txt", "a.json", "units")


def write(out, source=None, fail=False, **values):
    with OutputFolder(Writing(out=out, **values), [write], {"source": source}).claim() as folder:
        for name in ("a.txt", "a.json", f"units/{folder.settings['unit']}.txt"):
            write_text(folder / name, folder.settings["text"])
            if fail:
                raise KeyboardInterrupt


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name not in RECORDS)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_the_old_result_stays_until_the_new_one_is_whole(tmp_path):
    write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, text="two", overwrite=True, fail=True)
    assert before.items() <= contents(tmp_path).items()
    write(tmp_path, text="two", unit="y", overwrite=True)
    assert contents(tmp_path) == dict.fromkeys(["a.txt", "a.json", "units/y.txt"], "two")


def test_a_run_killed_while_its_files_move_up_is_completed(tmp_path, monkeypatch):
    write(tmp_path)
    move = Path.replace

    def move_or_die(path, target):
        if target == tmp_path / "a.txt":
            raise KeyboardInterrupt
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", move_or_die)
        write(tmp_path, text="two", overwrite=True)
    with pytest.raises(InputError, match="text = two, not one"):
        write(tmp_path)
    assert set(contents(tmp_path).values()) == {"two"}


def test_edited_and_added_files_are_never_lost(tmp_path):
    write(tmp_path)
    (tmp_path / "a.txt").write_text("edited")
    (tmp_path / "units/mine.txt").write_text("added")
    for overwrite in (False, True):
        write(tmp_path, overwrite=overwrite)
        assert (tmp_path / "a.txt").read_text() == "edited"
    write(tmp_path, text="two", overwrite=True)
    assert (tmp_path / "a.txt").read_text() == "two"
    assert (tmp_path / "units/mine.txt").read_text() == "added"
    (kept,) = tmp_path.glob("kept/*")
    assert contents(kept) == {"a.txt": "edited", "a.json": "one"}


def test_an_input_is_never_replaced(tmp_path):
    write(tmp_path)
    with pytest.raises(InputError, match=r"would replace .*x\.txt, which is an input"):
        write(tmp_path, source=tmp_path / "units/x.txt", unit="y", overwrite=True)
    assert (tmp_path / "units/x.txt").exists()


def test_a_changed_input_or_a_newer_setting_is_named(tmp_path):
    source = tmp_path / "source"
    source.write_text("1")
    write(tmp_path, source)
    source.write_text("2")
    with pytest.raises(InputError, match="other data as its source"):
        write(tmp_path, source)
    source.write_text("1")
    record = json.loads((tmp_path / "run.json").read_text())
    del record["settings"]["unit"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="no setting called unit"):
        write(tmp_path, source)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_folder_of_an_earlier_release_is_refused_and_then_replaced(version, tmp_path):
    old = ROOT / "tests/fixtures" / version / "counts"
    out = shutil.copytree(old, tmp_path / "counts")
    (out / "counts.csv").write_text("edited")
    files = old / "units/plain_CRATER.shp", old / "units/plain_AREA.shp"
    with pytest.raises(InputError, match="an earlier rimfinder"):
        count_craters(*files, out=out)
    count_craters(*files, out=out, overwrite=True)
    (kept,) = out.glob("kept/*/counts.csv")
    assert kept.read_text() == "edited"


def test_a_survey_keeps_an_edited_catalogue_and_reuses_its_detections(land, tmp_path):
    options = dict(region=(0, 3, -2, 2), out=tmp_path, formats=())
    find_craters(land["dem"], **options).head(2).to_csv(tmp_path / "craters.csv", index=False)
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/0*.npz")}
    find_craters(land["dem"], **options)
    assert len(pd.read_csv(tmp_path / "craters.csv")) == 2
    find_craters(land["dem"], **options, min_confidence=0.3, overwrite=True)
    assert len(pd.read_csv(tmp_path / "craters.csv")) > 10
    assert len(pd.read_csv(next(tmp_path.glob("kept/*/craters.csv")))) == 2
    assert cached == {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/0*.npz")}
    assert cached


@pytest.mark.parametrize("suspended", [False, True])
def test_a_busy_folder_is_refused_until_its_run_is_killed(suspended, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_keeps_changing", lambda _: pytest.fail("it had to wait"))
    script = (
        "import pathlib, sys; from utils.runs.lock import FolderLock\n"
        "with FolderLock(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT)
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        other.stdout.readline()
        try:
            if suspended:
                other.send_signal(signal.SIGSTOP)
            with pytest.raises(InputError, match=rf"in use by another run \(process {other.pid} "):
                write(tmp_path)
        finally:
            other.kill()
    write(tmp_path)
    assert not list(tmp_path.glob(".lock*"))


def test_a_run_on_another_machine_is_known_by_its_heartbeat(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.02)
    machines = iter(range(10**9))
    monkeypatch.setattr(lock, "_machine", lambda: f"machine {next(machines)}")
    with FolderLock(tmp_path):
        (path,) = tmp_path.glob(".lock*")
        with pytest.raises(InputError, match="in use"):
            write(tmp_path)
    monkeypatch.setattr(lock, "_PATIENCE_S", 0.1)
    path.touch()
    write(tmp_path)
    assert not path.exists()


def test_a_killed_run_is_known_even_if_its_process_number_is_in_use_again(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.02)
    monkeypatch.setattr(lock, "_PATIENCE_S", 0.1)
    with FolderLock(tmp_path):
        (path,) = tmp_path.glob(".lock*")
    path.touch()  # it names this process, which lives
    (tmp_path / ".lock-0123abcd").write_text('{"process": 1}')  # an earlier release left this
    write(tmp_path)
    assert not list(tmp_path.glob(".lock*"))


def test_a_run_that_was_taken_for_dead_does_not_finish(tmp_path):
    with FolderLock(tmp_path) as held:
        held.check_held()
        next(tmp_path.glob(".lock*")).unlink()
        with pytest.raises(InputError, match="Another run took over"):
            held.check_held()


def test_of_runs_that_start_together_at_most_one_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.02)
    together = threading.Barrier(4)

    def goes_on(_):
        together.wait()
        try:
            with FolderLock(tmp_path):
                together.wait()
                return True
        except InputError:
            together.wait()
            return False

    with ThreadPoolExecutor(4) as runs:
        for _ in range(10):
            assert sum(runs.map(goes_on, range(4))) <= 1
