"""Local processes and a Dask cluster on loopback give one process's results."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client
from helpers import ROOT, assert_same_images, command, flags

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from utils import InputError, find_craters
from utils.runs.parts import compute_parts
from utils.runs.workers import Workers, run_jobs, worker_number


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_same_craters(ours, theirs):
    """Without oneDNN, the number of threads sets the order of sums, and so a last digit."""
    for name, last_digit in dict(
        lon=1e-6, lat=1e-6, diameter_km=1e-5, confidence=1e-4, depth_m=0.1
    ).items():
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1.5 * last_digit)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler's address and its two workers, started as a user would, in another folder."""
    folder, dask = tmp_path_factory.mktemp("dask"), Path(sys.executable).with_name("dask")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    quiet = dict(cwd=folder, stderr=subprocess.DEVNULL)
    processes = [subprocess.Popen([dask, *role, *common], **quiet) for role in roles]
    try:
        with Client(scheduler_file=folder / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(params=["processes", "cluster"])
def where(request):
    if request.param == "processes":
        return dict(workers=2)
    return dict(scheduler=request.getfixturevalue("cluster")[0])


@pytest.fixture(scope="module")
def alone(land):
    return find_craters(land["dem"])


def test_the_work_is_really_done_elsewhere_and_comes_back_in_order(where, tmp_path):
    def work(job):
        (tmp_path / f"process{os.getpid()}").touch()
        while len(list(tmp_path.glob("process*"))) < 2:  # so that both take part
            time.sleep(0.01)
        time.sleep(0.3 * (job == 0))
        facts = dict(job=job, process=os.getpid(), gpu=worker_number())
        return {name: np.array(value) for name, value in facts.items()}

    workers = Workers(where.get("workers", 1), where.get("scheduler"))
    parts = pd.DataFrame(compute_parts(work, range(6), tmp_path, "", workers)).astype(int)
    assert parts.job.tolist() == list(range(6))
    assert os.getpid() not in set(parts.process)
    assert sorted(parts.groupby("process").gpu.mean()) == [0, 1]


@pytest.fixture(scope="module")
def stage_3(images, ring_model, tmp_path_factory):
    """Settings whose folder holds the results of one process."""
    settings = dict(images=images, model=ring_model, splits=["test"], max_radius_px=20)
    settings["out"] = tmp_path_factory.mktemp("one")
    extract(Extraction(**settings))
    return settings


def test_stages_1_and_3_equal_one_process(where, land, images, stage_3, tmp_path):
    generate(Generation(**land, **where, out=tmp_path / "images"))
    assert_same_images(tmp_path / "images", images)
    extract(Extraction(**stage_3 | where | dict(out=tmp_path / "many")))
    for name in ("test_craters.csv", "test_craters.json", "table1.md"):
        assert (tmp_path / "many" / name).read_text() == (stage_3["out"] / name).read_text()


def test_a_cluster_opens_its_files_again_for_each_run(cluster, tmp_path):
    class Text:
        def __reduce__(self):
            return Path.read_text, (tmp_path / "input",)

    text, jobs = Text(), dict.fromkeys(range(8))
    for content in ("old", "new"):
        (tmp_path / "input").write_text(content)
        results = run_jobs(lambda job: text, jobs, Workers(1, cluster[0]))
        assert {result for _, result in results} == {content}


def test_a_worker_that_joins_late_takes_the_next_gpu(cluster, tmp_path):
    """The jobs are slow until it has had one too."""
    dask = [Path(sys.executable).with_name("dask"), "worker", cluster[0], "--host", "127.0.0.1"]
    options = ["--no-nanny", "--nthreads", "1", "--no-dashboard"]

    def work(job):
        (tmp_path / f"gpu {worker_number()} of process {os.getpid()}").touch()
        if len(list(tmp_path.iterdir())) < 3:
            time.sleep(0.1)

    late = []
    try:
        for _ in run_jobs(work, dict.fromkeys(range(300)), Workers(1, cluster[0])):
            if not late and len(list(tmp_path.iterdir())) == 2:
                late.append(subprocess.Popen([*dask, *options], stderr=subprocess.DEVNULL))
            if len(list(tmp_path.iterdir())) == 3:
                break
    finally:
        late[0].kill()
        late[0].wait()
    assert sorted(path.name.split()[1] for path in tmp_path.iterdir()) == ["0", "1", "2"]


def test_a_survey_in_local_processes_equals_one_process(land, alone, monkeypatch):
    monkeypatch.setattr("utils.survey.measuring._CRATERS_IN_A_JOB", 40)
    assert_same_craters(find_craters(land["dem"], workers=2), alone)


def test_a_survey_survives_a_killed_cluster_worker(cluster, land, alone, tmp_path, monkeypatch):
    monkeypatch.setattr("utils.survey.detecting._JOB_PX", 1)  # a part for each tile
    address, workers = cluster
    done_when_killed = []

    def parts():
        return len(list(tmp_path.glob("cache/*/0*.npz")))

    def kill():
        wait_for(lambda: parts() >= 3)
        workers[0].kill()
        done_when_killed.append(parts())

    killer = threading.Thread(target=kill)
    killer.start()
    found = find_craters(land["dem"], out=tmp_path, scheduler=address, formats=())
    killer.join()
    assert done_when_killed[0] < parts()
    assert_same_craters(found, alone)


def test_a_dead_local_worker_gives_one_line_and_the_run_continues(tmp_path):
    def work(job):
        if job == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(9)
        return {"job": np.array(job)}

    with pytest.raises(InputError, match=r"A worker died.*fewer --workers"):
        list(compute_parts(work, range(5), tmp_path, "", Workers(2)))
    assert [part["job"] for part in compute_parts(work, range(5), tmp_path, "")] == list(range(5))


def test_a_worker_that_dies_halfway_through_its_result_gives_the_same_line():
    class Fatal:
        def __reduce__(self):
            os._exit(9)

    def work(job):
        return bytes(10**6), Fatal()  # the bytes are sent before the rest is pickled

    with pytest.raises(InputError, match="A worker died"):
        list(run_jobs(work, dict.fromkeys(range(2)), Workers(2)))


def test_ctrl_c_stops_busy_workers_without_a_word_from_them():
    script = """if True:
        import os, signal, time, psutil
        from utils.runs.workers import Workers, run_jobs
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        def work(job):
            os.write(2, b"busy\\n")
            time.sleep(600)
        try:
            list(run_jobs(work, dict.fromkeys(range(9)), Workers(2)))
        except KeyboardInterrupt:
            print("left:", psutil.Process().children())
    """
    options = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    with subprocess.Popen([sys.executable, "-c", script], **options, process_group=0) as parent:
        assert [parent.stderr.readline(), parent.stderr.readline()] == ["busy\n"] * 2
        os.killpg(parent.pid, signal.SIGINT)  # as a terminal does
        assert parent.communicate(timeout=60) == ("left: []\n", "")


def test_workers_end_with_a_killed_parent(land, tmp_path):
    arguments = flags(**{**land, "train_images": 50_000}, out=tmp_path, workers=2)
    with subprocess.Popen(command("run_input_data_gen.py", *arguments)) as parent:
        wait_for(lambda: list(tmp_path.glob("unfinished/train_parts/0*.npz")))
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(children) >= 2

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(alive, children)))


def test_an_absent_scheduler_is_refused(land, monkeypatch, refusing_port):
    monkeypatch.setattr("utils.runs.workers._CONNECT_S", 0.5)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        find_craters(land["dem"], scheduler=f"tcp://127.0.0.1:{refusing_port}")
    with pytest.raises(InputError, match="give only one"):
        find_craters(land["dem"], scheduler=f"tcp://127.0.0.1:{refusing_port}", workers=2)


@pytest.fixture
def refusing_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
