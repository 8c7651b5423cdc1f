"""How many workers start by default, and how they share a device."""

import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import ROOT

from utils import InputError
from utils.network import prediction
from utils.network.model_folder import PAPER_MODEL, SHIPPED_MODEL, read_model
from utils.network.prediction import needs_of_network
from utils.notes import progress
from utils.paper.kind import predictor_for
from utils.runs import machine, workers
from utils.runs.workers import Workers, run_jobs


@pytest.fixture
def limit(tmp_path, monkeypatch):
    """Return a function that puts a machine of 64 cores into control groups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    for name in [*os.environ]:
        if name.startswith("SLURM_") or name == "PYTHON_CPU_COUNT":
            monkeypatch.delenv(name)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


VERSION_1 = {"cgroup": "4:cpu,cpuacct:/docker/a", "cpu,cpuacct/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cgroup": "0::/", "cpu.max": "max 100000"}, 64),
        ({"cgroup": "0::/", "cpu.max": "250000 100000"}, 3),
        ({"cgroup": "0::/job/step", "job/cpu.max": "400000 100000"}, 4),
        (VERSION_1 | {"cpu,cpuacct/cpu.cfs_quota_us": -1}, 64),
        (VERSION_1 | {"cpu,cpuacct/cpu.cfs_quota_us": 50000}, 1),
    ],
)
def test_a_container_limits_the_cores(limit, files, cores):
    limit(files)
    assert machine.usable_cores() == cores


def test_slurm_limits_the_cores_and_the_memory(limit, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    held = psutil.Process().memory_info().rss
    limit({"cgroup": "0::/job/step", "job/memory.max": held + 10**8, "job/step/memory.max": "max"})
    assert machine.usable_cores() == 6
    assert machine.usable_memory_gb() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("stated", "limit_mib"),
    [
        (dict(MEM_PER_NODE=9000), 9000),
        (dict(MEM_PER_CPU=2000, CPUS_ON_NODE=4), 8000),
        (dict(MEM_PER_GPU=6000, GPUS_ON_NODE=2), 12_000),
        (dict(MEM_PER_NODE=0), None),
    ],
)
def test_slurms_stated_memory_is_obeyed_without_a_group(limit, stated, limit_mib, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500e9))
    for name, value in stated.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    held = psutil.Process().memory_info().rss
    expected = limit_mib * 2**20 - held if limit_mib else 500e9
    assert machine.usable_memory_gb() == pytest.approx(expected / 1e9, abs=0.02)


def test_a_wider_network_or_a_larger_batch_gets_fewer_workers(monkeypatch):
    monkeypatch.setattr(prediction, "has_gpu", lambda: False)
    monkeypatch.setattr(workers, "usable_cores", lambda: 64)
    monkeypatch.setattr(workers, "usable_memory_gb", lambda: 16)

    def count(filters, image_px):
        model = read_model(PAPER_MODEL)
        model.record["architecture"]["filters"] = filters
        needs = needs_of_network(predictor_for(model), 8 * image_px**2)
        return Workers(None).count_for(999, needs.memory_gb)

    assert [count(16, 256), count(112, 256), count(112, 512)] == [10, 4, 1]


@pytest.mark.parametrize(
    ("stated", "jobs", "free_gb", "count"),
    [(None, 3, 99, 1), (None, 9, 99, 4), (None, 99, 99, 16), (None, 99, 10, 3), (1, 99, 99, 1)],
)
def test_cores_memory_and_jobs_limit_the_workers(stated, jobs, free_gb, count, monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 16)
    monkeypatch.setattr(workers, "usable_memory_gb", lambda: free_gb)
    assert Workers(stated).count_for(jobs, 2.5) == count


def test_a_small_job_starts_no_process():
    results = run_jobs(lambda job: os.getpid(), dict.fromkeys(range(3)), Workers(None))
    assert {process for _, process in results} == {os.getpid()}


def test_a_script_needs_no_guard_and_keeps_its_workers_for_the_next_jobs(tmp_path):
    (tmp_path / "mine.py").write_text(f"""if True:
        import os, sys, psutil
        sys.path.insert(0, {str(ROOT)!r})
        from utils.runs.workers import Workers, run_jobs
        from utils.runs import workers
        print("started")
        workers.usable_cores, workers.usable_memory_gb = lambda: 2, lambda: 9
        team, seen = Workers(None), set()
        with team.kept():
            for jobs in (4, 2):
                work = lambda job: print("noise") or os.getpid()
                seen |= {{pid for _, pid in run_jobs(work, dict.fromkeys(range(jobs)), team)}}
        print(len(seen), os.getpid() in seen, psutil.Process().children())
    """)
    run = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True)
    assert run.stdout == "started\n2 False []\n", run.stderr


def test_a_workers_own_error_reaches_the_user():
    def work(job):
        raise InputError("No data here.")

    with pytest.raises(InputError, match="No data here"):
        list(run_jobs(work, dict.fromkeys(range(4)), Workers(2)))


def test_workers_feed_the_device_of_their_parent(monkeypatch):
    """The CPU stands in for a GPU."""
    monkeypatch.setattr(prediction, "has_gpu", lambda: True)
    predict = predictor_for(read_model(SHIPPED_MODEL))
    jobs = dict(enumerate(np.random.default_rng(0).normal(0, 30, (3, 2, 64, 64))))

    def work(heights):
        return next(predict.each([predict.inputs(heights)])), "keras" in sys.modules

    results = dict(run_jobs(work, jobs, Workers(2), lambda: needs_of_network(predict, 8192)))
    for number, heights in jobs.items():
        output, loaded_keras = results[number]
        np.testing.assert_array_equal(output, predict(heights))
        assert not loaded_keras


def test_a_progress_bar_writes_nothing_to_a_log(capsys):
    with progress(None, "work", "part", total=2) as bar:
        bar.update()
        bar.refresh()
    assert capsys.readouterr().err == ""
