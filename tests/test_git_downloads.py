"""Many files of one repository, from git's own server on loopback."""

import hashlib
import shutil
import subprocess
from urllib.parse import quote

import numpy as np
import pytest
from helpers import assert_refused, require, run

from utils.data import download_git as git
from utils.data import download_github as github
from utils.data.download_products import PRODUCTS, Conversion, Product
from utils.data.download_transfer import Remote

REPOSITORY = "someone/tiles"
TILES = {f"tiles/{n % 3}/tile [{n}].txt": f"tile\n{n}\n".encode() for n in range(60)}
UNWANTED_BYTES = 300_000


def join(sources, data):
    data.mkdir()
    (data / "joined").write_bytes(b"".join((sources / name).read_bytes() for name in TILES))


@pytest.fixture
def download(server, tmp_path, monkeypatch):
    """Publish a repository, and return a function that fetches its tiles as a product."""
    require(shutil.which("git"), "git is not on the PATH")
    settings = "[user]\nname = A\nemail = a@example.org\n"
    settings += "[core]\nautocrlf = true\nsafecrlf = false\n"
    settings += "[uploadpack]\nallowFilter = true\nallowAnySHA1InWant = true\n"
    (tmp_path / "gitconfig").write_text(settings)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "gitconfig"))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    server.repositories = tmp_path / "server"
    folder = server.repositories / f"{REPOSITORY}.git"

    def commit(files):
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        for words in (
            "init --quiet --initial-branch main",
            "add .",
            "commit -m tiles",
            "rev-parse HEAD",
        ):
            said = subprocess.check_output(["git", *words.split()], cwd=folder, text=True)
        return said.strip()

    pinned = commit(TILES | {"tiles/0/unwanted": np.random.default_rng(0).bytes(UNWANTED_BYTES)})
    commit(dict.fromkeys(TILES, b"a later version"))
    monkeypatch.setitem(github.COMMITS, REPOSITORY, pinned)
    monkeypatch.setattr(github, "GIT_SERVER", server.url)
    monkeypatch.setattr(github, "FILE_SERVER", server.url)
    monkeypatch.setattr(git, "FILES_AT_ONCE", 30)
    files = []
    for name, content in TILES.items():
        checksum = f"sha256:{hashlib.sha256(content).hexdigest()}"
        files.append(Remote(github.address(REPOSITORY, name), len(content), checksum, name))
    product = Product("tiles", "", "", tuple(files), Conversion(join, ("joined",), size_mb=1))
    monkeypatch.setitem(PRODUCTS, "tiles", product)
    return lambda: run("download_data.py", "tiles", "--data", tmp_path / "data")


def assert_joined(tmp_path):
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["joined"]
    assert (tmp_path / "data/joined").read_bytes() == b"".join(TILES.values())


def test_the_pinned_files_and_no_others_come_in_a_few_requests(download, server, tmp_path):
    download()
    assert_joined(tmp_path)
    assert len(server.starts) <= 9  # two or three for the commit, and for each part
    assert server.git_bytes < UNWANTED_BYTES / 10


@pytest.mark.parametrize("before", [0, 1, 3])
def test_git_waits_out_a_rate_limit_and_says_so(download, before, server, tmp_path):
    server.faults += [""] * before + [(429,)] * 7
    assert download().stdout.count("for its rate limit") == 7
    assert_joined(tmp_path)


def test_a_cut_reply_is_asked_for_again(download, server, tmp_path):
    server.faults += ["", "cut", "", "", "", "cut"]
    assert "trying again" in download().stdout
    assert_joined(tmp_path)


def test_a_later_run_keeps_the_parts_that_came(download, server, waits_s, tmp_path):
    server.is_limited = lambda: any((tmp_path / "data").rglob("*.txt"))
    assert_refused(download(), "429", "again later")
    assert len(list((tmp_path / "data").rglob("*.txt"))) == 30
    server.is_limited = lambda: False
    server.starts.clear()
    download()
    assert_joined(tmp_path)
    assert len(server.starts) <= 6


def test_without_git_the_files_come_one_by_one(download, server, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    folder = f"{REPOSITORY}/{github.COMMITS[REPOSITORY]}"
    server.files = {f"{folder}/{quote(name)}": content for name, content in TILES.items()}
    assert "git is not installed" in download().stdout
    assert_joined(tmp_path)


def test_each_product_that_git_may_fetch_is_of_one_repository():
    for product in PRODUCTS.values():
        if product.conversion:
            (repository,) = {github.place_of(file)[0] for file in product.files}
            assert repository in github.COMMITS
