"""Files in public repositories, each at a fixed commit."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

from .download_transfer import Remote

FILE_SERVER = "https://raw.githubusercontent.com"
GIT_SERVER = "https://github.com"
COMMITS = {
    "alagain/martian_crater_database": "6714e3fcfd388ef7176a32ad3b2d3326f2f15302",
    "aliFrancis/mars-crater-catalogue": "cafa91458ef54f1f933a901fbbf77f89df594d8d",
    "ckchng/PECAN": "149ba8dd80ecd61caadf3cb85d97534397009000",
    "ddelatte/CraterSegCNN": "3f40db9ba1abc143a57a0554e771f5f65146b00b",
    "ggmichael/craterstats": "3b5fbc5a2f586bd8c6dbd220e9b8d8c8886ba0d9",
    "jaanga/moon": "d64475719d6c307710ac88d1453bd299327085d0",
    "jaanga/moon-heightmaps-256p-sw": "94d2e1de117be77aec3c3f14eb1b8af144183cf7",
    # The next commit to touch its picture of Mercury compresses it further.
    "jarvisar/solar-system": "2ac9dd71d786cf52d4c16530ba8abfa7a2e0d4a7",
    "javda4/Moon_Crater_Detection": "e46620fd0a26570b6643d38e0273b86eb274768a",
    "jbaicoianu/elation-component-space": "16d66201a2f248f8e73d249e897f07ee8590e2a1",
    "osh3276/cynthium-web": "a6d55a40433511d95dd72092ca4ca7a733e9a83f",
    "Ruqing1963/lunar-crater-rmt-baseline": "3010f43ec15a137089697eaa333512e9a77f4ab1",
    "SergKrasilnikov/planetology-tasks": "165d9062e1a2233aff105ff9e86d420fab9f71e4",
    "silburt/DeepMoon": "0bccc9790bbf02b3c1df33bd0f452d87b136dc9d",
    "silburt/moon-craters": "2f91dbeb7f82ddd5f9f906f2c1084b4617d48054",
    "yizuifangxiuyh/Lunar_Crater_Detection_Data": "ed5464dc1ac5973b86277157b04d2c17e599f3cf",
}


def address(repository: str, path: str) -> str:
    return f"{FILE_SERVER}/{repository}/{COMMITS[repository]}/{path}"


def place_of(file: Remote) -> tuple[str, str]:
    """Return the repository and the path that a file's `address` was made from."""
    owner, name, _, path = file.url.removeprefix(f"{FILE_SERVER}/").split("/", 3)
    return f"{owner}/{name}", path


@cache
def _checksums() -> list[dict[str, str]]:
    with Path(__file__).with_name("checksums.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def pinned_files(repository: str, under: str = "", *, into: str = "") -> tuple[Remote, ...]:
    """Return the files that checksums.csv lists in the folder `under` of a repository.

    Each is saved under its path within that folder, with `into` before it.
    """
    return tuple(
        Remote(
            address(repository, row["path"]),
            int(row["bytes"]),
            f"sha256:{row['sha256']}",
            saved_as=into + row["path"].removeprefix(under),
        )
        for row in _checksums()
        if row["repository"] == repository and row["path"].startswith(under)
    )


def pinned_file(repository: str, *, saved_as: str) -> Remote:
    """Return the only file that checksums.csv lists for a repository."""
    (file,) = pinned_files(repository)
    return replace(file, saved_as=saved_as)
