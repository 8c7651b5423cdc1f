"""One file over HTTP: resumed, retried, checked, and patient with a rate limit."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from ..errors import InputError
from ..notes import note, progress
from ..provenance import VERSION

FIRST_WAIT_S = 1.0
_ATTEMPTS = 5  # in a row, without getting any further
_LONGEST_PAUSE_S = 300  # unless the server asks for more
_PATIENCE_S = 3600  # GitHub's rate limit lasts for up to half of this


class Failed(Exception):
    """This attempt failed, but another may work."""


class Refused(Failed):
    """No other attempt would work."""


class Busy(Failed):
    """The server wants us to come back later, and may have said when."""

    def __init__(self, cause: str, asked_s: float = 0) -> None:
        super().__init__(cause)
        self.asked_s = asked_s


def keep_trying(
    attempt: Callable[[], object], name: str, progress: Callable[[], int] = lambda: 0
) -> None:
    """Call `attempt` until it works, or raise its last failure. Progress renews our patience."""
    furthest = progress()
    failures, waited_s, pause_s = 0, 0.0, FIRST_WAIT_S
    while True:
        try:
            attempt()
            return
        except Failed as error:
            if progress() > furthest:
                furthest = progress()
                failures, waited_s, pause_s = 0, 0.0, FIRST_WAIT_S
            if isinstance(error, Busy):
                wait_s = max(error.asked_s, pause_s)
                remedy = f"waiting {wait_s:.0f} s for its rate limit to end"
            else:
                failures += 1
                wait_s, remedy = pause_s, "trying again"
            waited_s += wait_s
            if isinstance(error, Refused) or failures == _ATTEMPTS or waited_s > _PATIENCE_S:
                raise
            note(f"{name}: {error}; {remedy}.")
        time.sleep(wait_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


TIMEOUT_S = 30.0
USER_AGENT = f"rimfinder/{VERSION}"  # Zenodo has refused clients that do not name themselves
_OVERLAP_BYTES = 4096  # are fetched twice, to see that a resumed file joins up
_MARKUP = rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body|title|error)"


@dataclass(frozen=True)
class Remote:
    url: str
    size_bytes: int | None = None
    checksum: str | None = None  # "sha256:..." or "md5:..."
    saved_as: str | None = None  # by default, the last part of the address

    @property
    def name(self) -> str:
        return self.saved_as or self.url.rsplit("/", 1)[-1]

    def on_mirror(self, mirror: str | None) -> "Remote":
        if not mirror:
            return self
        return replace(self, url=f"{mirror.rstrip('/')}/{self.name}", saved_as=self.name)


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.partial")


def bytes_received(remote: Remote, folder: Path) -> int:
    """Return how much of a file earlier runs have left in `folder`."""
    for path in (folder / remote.name, _partial(folder / remote.name)):
        if path.exists():
            return path.stat().st_size
    return 0


def fetch(remote: Remote, folder: Path, session: requests.Session, *, quiet: bool = False) -> Path:
    """Download into `folder`. The file gets its name only once it is whole and checked."""
    path = folder / remote.name
    if path.exists():
        if fault := _fault(path, remote):
            raise InputError(f"{path} exists, but {fault}: move it away, then run this again.")
        return path
    partial = _partial(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial.touch()
    try:
        keep_trying(
            lambda: _attempt(remote, partial, session, quiet),
            remote.name,
            progress=lambda: partial.stat().st_size,
        )
    except Failed as error:
        if not partial.stat().st_size:
            partial.unlink()
            _version_file(partial).unlink(missing_ok=True)
        retry = "Give a --mirror" if isinstance(error, Refused) else "Run this again later"
        raise InputError(
            f"Could not fetch {remote.url}: {error}. {retry}, or save the file as {path} yourself."
        ) from None
    _version_file(partial).unlink(missing_ok=True)
    return partial.replace(path)


def _version_file(partial: Path) -> Path:
    """This says which version of the server's file the partial one is the start of."""
    return partial.with_name(f"{partial.name}.version")


def _attempt(remote: Remote, partial: Path, session: requests.Session, quiet: bool) -> None:
    start = max(partial.stat().st_size - _OVERLAP_BYTES, 0)
    headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "identity"}
    if partial.stat().st_size:
        headers["Range"] = f"bytes={start}-"
    try:
        with session.get(remote.url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
            resumed = response.status_code == 206
            from_start = response.headers.get("Content-Range", "").startswith(f"bytes {start}-")
            if response.status_code == 416 or (resumed and not from_start):
                raise _start_again(partial, "the server could not resume")
            _check_status(response)
            total_bytes = _total_bytes(response)
            if remote.size_bytes and total_bytes and total_bytes != remote.size_bytes:
                raise Failed(f"it offers {total_bytes:,} bytes instead of {remote.size_bytes:,}")
            _receive(response, remote, partial, start if resumed else 0, quiet)
    except requests.RequestException:
        raise Failed("the connection failed or stalled") from None
    expected_bytes = remote.size_bytes or total_bytes
    if partial.stat().st_size < (expected_bytes or 1):
        raise Failed("the file came cut short")
    marks_its_end = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
    if not (expected_bytes or remote.checksum or (marks_its_end and not resumed)):
        # The next attempt asks for a range, and the answer to that gives the size.
        raise Failed("the server does not say how long the file is, so it may be cut short")
    if fault := _fault(partial, remote):
        raise _start_again(partial, fault)


def _start_again(partial: Path, cause: str) -> Failed:
    partial.write_bytes(b"")
    return Failed(cause)


def _check_status(response: requests.Response) -> None:
    """The status decides, since Zenodo also sends Retry-After where no retry would help."""
    status, asked_s = response.status_code, _asked_s(response)
    answer = f"the server answered {status} {response.reason}"
    if status == 429 or (status == 503 and asked_s):
        raise Busy(answer, asked_s)
    if status in (202, 408) or status >= 500:
        raise Failed(answer)
    if status not in (200, 206):
        raise Refused(answer)


def _asked_s(response: requests.Response) -> float:
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdigit():
        return int(asked)
    try:
        return parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return 0


def _total_bytes(response: requests.Response) -> int | None:
    """Return the size of the whole file, if the server states it."""
    if response.status_code == 206:
        stated = response.headers.get("Content-Range", "").rpartition("/")[2]
    elif response.headers.get("Content-Encoding", "identity") == "identity":
        stated = response.headers.get("Content-Length", "")
    else:
        return None
    return int(stated) if stated.isdigit() else None


def _receive(
    response: requests.Response, remote: Remote, partial: Path, start: int, quiet: bool
) -> None:
    """Look at the reply's beginning before touching what is already there."""
    chunks = response.iter_content(2**16)
    beginning = _beginning(chunks)
    version = {name: response.headers.get(name) for name in ("ETag", "Last-Modified")}
    version["bytes"] = str(_total_bytes(response) or "")
    if start:
        # A checksum will judge the whole file, so then a mirror may finish what another began.
        same_version = remote.checksum or _is_version(partial, version)
        if not (same_version and _joins(partial, start, beginning)):
            raise _start_again(partial, "the rest does not belong to the part that had come")
    elif _is_message(beginning, remote):
        raise Failed("the server sent a web page or a message instead")
    else:
        partial.write_bytes(b"")
    _version_file(partial).write_text(json.dumps(version), encoding="utf-8")

    sizes = dict(total=_total_bytes(response), initial=start, unit_scale=True)
    bar = progress(None, remote.name, "B", disable=quiet or None, **sizes)
    with bar, partial.open("r+b") as file:
        file.seek(start)
        bar.update(file.write(beginning))
        for chunk in chunks:
            bar.update(file.write(chunk))


def _beginning(chunks: Iterator[bytes]) -> bytes:
    beginning = b""
    for chunk in chunks:
        beginning += chunk
        if len(beginning) >= _OVERLAP_BYTES:
            break
    if not beginning:
        raise Failed("the server sent nothing")
    return beginning


def _is_version(partial: Path, version: dict[str, str | None]) -> bool:
    """Compare whatever the server has stated both times."""
    try:
        noted = json.loads(_version_file(partial).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return True
    return all(noted[name] == value for name, value in version.items() if value and noted[name])


def _joins(partial: Path, start: int, beginning: bytes) -> bool:
    with partial.open("rb") as file:
        file.seek(start)
        return beginning.startswith(file.read(len(beginning)))


def _is_message(beginning: bytes, remote: Remote) -> bool:
    """Tell a server's words, which may come with the status of a success, from the file."""
    suffix = Path(remote.name).suffix
    if suffix == ".lbl":
        return b"PDS_VERSION_ID" not in beginning
    if suffix in (".tif", ".img", ".png"):
        return not re.search(rb"[\x00-\x08]", beginning)  # text has none of these
    return suffix != ".xml" and bool(re.match(_MARKUP, beginning))


def _fault(path: Path, remote: Remote) -> str | None:
    size_bytes = path.stat().st_size
    if remote.size_bytes not in (None, size_bytes):
        return f"it has {size_bytes:,} bytes instead of {remote.size_bytes:,}"
    with path.open("rb") as file:
        if remote.checksum:
            algorithm, _, expected = remote.checksum.partition(":")
            if hashlib.file_digest(file, algorithm).hexdigest() != expected:
                return "its checksum is wrong"
        elif _is_message(file.read(_OVERLAP_BYTES), remote):
            return "it holds a web page or a message"
    return None
