"""Downloads from a loopback server that misbehaves on request."""

import hashlib
import json
import re
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest
import requests
from helpers import assert_refused, run
from loopback import CONTENT, WORDS

from utils import InputError
from utils.data import download_github as github
from utils.data import download_zenodo as zenodo
from utils.data.download_products import FIGURES, PRODUCTS
from utils.data.download_transfer import Remote, fetch

CHECKSUM = f"sha256:{hashlib.sha256(CONTENT).hexdigest()}"
MD5 = hashlib.md5(CONTENT).hexdigest()


def get(server, folder, checksum=None, name="dem.img"):
    with requests.Session() as session:
        return fetch(Remote(f"{server.url}/{name}", None, checksum), folder, session)


@pytest.mark.parametrize(
    "faults",
    [
        ["cut"],
        ["stall"],
        ["cut", "page", "message", "error"],
        ["cut", "no resume"],
        ["cut unannounced"],
        ["cut unannounced", "cut unannounced"],
        ["unannounced"],
    ],
)
def test_a_download_resumes_after_faults(server, faults, tmp_path):
    server.faults += faults
    assert get(server, tmp_path).read_bytes() == CONTENT
    assert server.starts[-1] > 100_000
    assert [path.name for path in tmp_path.iterdir()] == ["dem.img"]


@pytest.mark.parametrize(
    ("fault", "cause"), [("page", "a web page"), ("error", "503"), ("corrupt", "checksum")]
)
def test_a_lasting_fault_is_named_and_leaves_no_finished_file(server, fault, cause, tmp_path):
    server.faults += [fault] * 5
    with pytest.raises(InputError, match=cause):
        get(server, tmp_path, CHECKSUM)
    assert not (tmp_path / "dem.img").exists()
    assert get(server, tmp_path, CHECKSUM).read_bytes() == CONTENT


@pytest.mark.parametrize("name", ["dem.tif", "dem.img", "dem.lbl", "tile.png"])
@pytest.mark.parametrize("fault", ["page", "message"])
def test_an_error_page_is_never_ready_even_with_no_checksum(server, name, fault, tmp_path):
    server.faults += [fault] * 5
    with pytest.raises(InputError, match="a web page or a message"):
        get(server, tmp_path, name=name)
    assert not list(tmp_path.iterdir())

    (tmp_path / name).write_bytes(WORDS[fault])  # as another downloader would have left it
    with pytest.raises(InputError, match="move it away"):
        get(server, tmp_path, name=name)


def test_a_label_and_an_xml_file_are_not_error_pages(server, tmp_path):
    server.files = {"dem.lbl": b"PDS_VERSION_ID = PDS3\nEND\n", "a.xml": b"<?xml ?><annotation/>"}
    for name, content in server.files.items():
        assert get(server, tmp_path, name=name).read_bytes() == content


def test_a_stream_whose_end_cannot_be_confirmed_is_not_ready(server, tmp_path):
    server.faults += ["no resume, cut unannounced"] * 5
    with pytest.raises(InputError, match="may be cut short"):
        get(server, tmp_path)
    assert not (tmp_path / "dem.img").exists()


@pytest.mark.parametrize(
    ("newer", "header"),
    [
        (CONTENT[::-1], None),
        (b"new" + CONTENT[3:] + b"more", None),
        (b"new" + CONTENT[3:], "ETag"),
        (b"new" + CONTENT[3:], "Last-Modified"),
        (CONTENT[:5000], None),
    ],
    ids=["other bytes", "longer", "other tag", "other date", "shorter"],
)
def test_a_file_that_changes_between_two_runs_is_not_spliced(server, newer, header, tmp_path):
    server.extra_headers = {header: "first"} if header else {}
    server.faults += ["cut", (404,)]
    with pytest.raises(InputError):
        get(server, tmp_path)
    server.files["dem.img"] = newer
    server.extra_headers = {header: "second"} if header else {}
    assert get(server, tmp_path).read_bytes() == newer


@pytest.mark.parametrize("done", [123_456, len(CONTENT)])
def test_a_later_run_resumes_and_then_fetches_nothing(server, done, tmp_path):
    (tmp_path / "dem.img.partial").write_bytes(CONTENT[:done])
    for _ in range(2):
        assert get(server, tmp_path, CHECKSUM).read_bytes() == CONTENT
    (start,) = server.starts
    assert done - 10_000 < start <= done


def test_a_users_own_file_is_not_replaced(server, tmp_path):
    (tmp_path / "dem.img").write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        get(server, tmp_path, CHECKSUM)
    assert (tmp_path / "dem.img").read_text() == "mine"


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(server, waits_s, tmp_path):
    later = formatdate(time.time() + 900, usegmt=True)
    server.faults += [(429, "7"), (503, later), (429, "soon"), (429,)]
    assert get(server, tmp_path).read_bytes() == CONTENT
    assert waits_s == [7, pytest.approx(900, abs=60), 4, 8]


def test_a_rate_limit_of_half_an_hour_is_waited_out_aloud(server, waits_s, tmp_path, capsys):
    server.is_limited = lambda: sum(waits_s) < 1800
    assert get(server, tmp_path).read_bytes() == CONTENT
    assert len(server.starts) < 20
    assert capsys.readouterr().err.count("for its rate limit") == len(waits_s)


def test_a_rate_limit_that_never_ends_is_given_up(server, waits_s, tmp_path):
    server.is_limited = lambda: True
    with pytest.raises(InputError, match=r"429.*again later"):
        get(server, tmp_path)
    assert 3000 < sum(waits_s) <= 3600


def test_a_success_that_says_when_to_retry_is_not_waited_for(server, waits_s, tmp_path):
    server.extra_headers = {"Retry-After": "60"}
    assert get(server, tmp_path).read_bytes() == CONTENT
    assert not waits_s


@pytest.mark.parametrize("fault", [(404,), (404, "60"), (410,), (403,), (429, "86400")])
def test_a_final_refusal_is_not_retried(server, fault, tmp_path):
    server.faults.append(fault)
    with pytest.raises(InputError, match=str(fault[0])):
        get(server, tmp_path)
    assert len(server.starts) == 1
    assert not list(tmp_path.iterdir())


def download(server, folder, *names):
    return run("download_data.py", *names, "--data", folder, "--mirror", server.url)


def list_in_record(server, *files):
    server.files[zenodo.RECORD.name] = json.dumps({"id": 1133969, "files": files}).encode()


@pytest.mark.parametrize(
    "listed",
    [
        {"key": "model_keras2.h5", "size": len(CONTENT), "checksum": f"md5:{MD5}"},
        {"filename": "model_keras2.h5", "filesize": len(CONTENT), "checksum": MD5},
    ],
)
def test_a_file_of_the_paper_is_announced_resumed_and_checked(listed, server, tmp_path):
    list_in_record(server, listed)
    server.faults += ["", "cut"]
    said = download(server, tmp_path, "paper-model").stdout
    assert re.search(r"123 MB.*Silburt.*CC BY-SA 4.0.*123 MB of disk.*is ready", said, re.DOTALL)
    assert server.starts[-1] > 100_000
    assert (tmp_path / "model_keras2.h5").read_bytes() == CONTENT

    (tmp_path / "model_keras2.h5").unlink()
    server.files["model_keras2.h5"] = CONTENT[::-1]
    assert_refused(download(server, tmp_path, "paper-model"), "checksum is wrong")
    assert not (tmp_path / "model_keras2.h5").exists()


@pytest.mark.parametrize("record", [b'{"files": []}', b'{"files": {"entries": {}}}', b"[1", b"{}"])
def test_a_file_that_the_record_cannot_vouch_for_is_not_fetched(record, server, tmp_path):
    server.files[zenodo.RECORD.name] = record
    assert_refused(download(server, tmp_path, "paper-dem"), "no size and md5", "remove the record")
    assert len(server.starts) == 1


def test_a_download_that_would_fill_the_disk_is_refused_first(server, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=15e9))
    names = ["paper-validation", "paper-test"]
    assert_refused(download(server, tmp_path / "new", *names), "20.2 GB", "15.0 GB free", "--data")
    with (tmp_path / "dev_images.hdf5.partial").open("wb") as sparse:
        sparse.truncate(3_000_000_000)
    assert_refused(download(server, tmp_path, *names), "17.2 GB")
    assert not server.starts


def test_the_real_catalogues_and_pictures_have_the_pinned_checksums(server, data, tmp_path):
    names = ["moon-catalogues", "mercury-catalogue", "mars-picture", "mercury-picture"]
    files = [file.name for name in [*names, "deepmoon-samples"] for file in PRODUCTS[name].files]
    server.files = {name: data(name).read_bytes() for name in files}
    result = download(server, tmp_path, *names, "deepmoon-samples")
    assert result.stdout.splitlines()[0].endswith("(1.4 MB)")
    assert result.stdout.count("Licence: none is stated.") == 3
    assert all((tmp_path / name).read_bytes() == server.files[name] for name in files)


def test_a_file_of_unknown_size_that_was_there_is_not_called_ready(server, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=1e12))
    assert "is ready" in download(server, tmp_path, "mars").stdout
    assert "size is not checked" in download(server, tmp_path, "mars").stdout


def test_an_unknown_name_stops_everything(server, tmp_path):
    assert_refused(download(server, tmp_path, "moon-small", "pluto"), "pluto", "figures")
    assert not server.starts


def test_everything_behind_our_figures_is_pinned_and_checked():
    for name in FIGURES:
        assert PRODUCTS[name].files
        for file in PRODUCTS[name].files:
            assert re.match(
                r"https://raw.githubusercontent.com/[^/]+/[^/]+/[0-9a-f]{40}/", file.url
            )
            assert file.checksum or name in ("moon-gld100", "moon-tycho")  # checked once joined
    names = [file.name for product in PRODUCTS.values() for file in product.files]
    assert len(set(names)) == len(names)  # so that one mirror can hold them all


def test_addresses_and_checksums_are_the_published_ones(unpublished):
    """A mirror serves files by name alone, so it cannot show a wrong address."""
    text = unpublished("formats.md").read_text()
    for name in PRODUCTS.keys() - {*FIGURES, "resnet18"}:  # those checksums are of our own copies
        for file in PRODUCTS[name].files:
            assert not file.checksum or file.checksum.partition(":")[2] in text
            if PRODUCTS[name].on_zenodo:
                assert file.url.replace(file.name, "NAME") in text
                assert re.sub("^(train|dev|test)_", "{train,dev,test}_", file.name) in text
            else:
                assert re.sub(r"ldem_(16|64)\.\w+", "ldem_16.img", file.url) in text
    assert zenodo.RECORD.url in text
    assert github.COMMITS["jaanga/moon"] in text
