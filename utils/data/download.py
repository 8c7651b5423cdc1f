"""download_data.py: say what will be fetched, make sure that it fits, then fetch it."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import requests

from ..errors import InputError
from ..notes import progress
from ..runs.command_line import run_script
from ..runs.tool_settings import Download
from . import download_git as git
from . import download_zenodo as zenodo
from .download_products import BYTES_IN_MB, GROUPS, PRODUCTS, Conversion, Product
from .download_transfer import bytes_received, fetch


def _size(size_bytes: float) -> str:
    size_mb = size_bytes / BYTES_IN_MB
    if size_mb >= 1000:
        return f"{size_mb / 1000:.1f} GB"
    return f"{size_mb:.0f} MB" if size_mb >= 10 else f"{size_mb:.1f} MB"


def _line(name: str, description: str, size_bytes: int) -> str:
    return f"{name:19} {description} ({_size(size_bytes)})"


def _print_list() -> None:
    for name, product in PRODUCTS.items():
        print(_line(name, product.description, product.size_bytes))
    for group, (description, names) in GROUPS.items():
        print(_line(group, description, sum(PRODUCTS[name].size_bytes for name in names)))


def _chosen(words: Iterable[str]) -> dict[str, Product]:
    names: list[str] = []
    for word in words:
        if word in GROUPS:
            names += GROUPS[word][1]
        elif word in PRODUCTS:
            names.append(word)
        else:
            known = ", ".join([*PRODUCTS, *GROUPS])
            raise InputError(f"There is nothing called {word}: choose from {known}.")
    return {name: PRODUCTS[name] for name in names}


def _download_folder(name: str, product: Product, data: Path) -> Path:
    return data / f".{name}-sources" if product.conversion else data


def _is_converted(product: Product, data: Path) -> bool:
    if not product.conversion:
        return False
    return all((data / name).exists() for name in product.conversion.names)


def _check_room(products: dict[str, Product], data: Path) -> None:
    """Say how much is left to download, and refuse now if the disk would fill up later."""
    download_bytes = kept_bytes = disk_bytes = 0.0
    for name, product in products.items():
        if _is_converted(product, data):
            continue
        folder = _download_folder(name, product, data)
        received_bytes = sum(bytes_received(file, folder) for file in product.files)
        missing_bytes = max(product.size_bytes - received_bytes, 0)
        download_bytes += missing_bytes
        if product.conversion:  # git's copy and ours take room only until they are converted
            kept_bytes += product.conversion.size_mb * BYTES_IN_MB
            disk_bytes = max(disk_bytes, kept_bytes + 2 * missing_bytes)
        else:
            kept_bytes += missing_bytes
            disk_bytes = max(disk_bytes, kept_bytes)
    existing = next(folder for folder in (data, *data.absolute().parents) if folder.exists())
    free_bytes = shutil.disk_usage(existing).free
    needs = f"{_size(disk_bytes)} of disk, and {data} has {_size(free_bytes)} free"
    if disk_bytes > free_bytes:
        raise InputError(f"This needs {needs}: make room, or choose another folder with --data.")
    print(f"Left to download: {_size(download_bytes)}. That needs {needs}.", flush=True)


def _get(name: str, product: Product, settings: Download, session: requests.Session) -> None:
    data, mirror = settings.data, settings.mirror
    files = [file.on_mirror(mirror) for file in product.files]
    if product.on_zenodo:
        record = fetch(zenodo.RECORD.on_mirror(mirror), data, session, quiet=True)
        files = [zenodo.with_checksum(file, record) for file in files]
    if not product.conversion:
        for file in files:
            # Nothing tells whether such a file, which may be the user's own, is whole.
            unchecked = (data / file.name).exists() and not (file.size_bytes or file.checksum)
            state = "was there already, and its size is not checked" if unchecked else "is ready"
            print(f"{fetch(file, data, session)} {state}", flush=True)
        return
    if not _is_converted(product, data):
        sources = _download_folder(name, product, data)
        if not mirror:
            git.fetch_together(files, sources)
        for file in progress(files, name, "file"):
            fetch(file, sources, session, quiet=True)
        _convert(product.conversion, sources, data)
    for made in product.conversion.names:
        print(f"{data / made} is ready", flush=True)


def _convert(conversion: Conversion, sources: Path, data: Path) -> None:
    """Add the files that the data folder lacks. One that is there may have been edited."""
    converted = sources / "converted"
    conversion.convert(sources, converted)
    for name in conversion.names:
        if not (data / name).exists():
            (data / name).parent.mkdir(parents=True, exist_ok=True)
            (converted / name).replace(data / name)
    shutil.rmtree(sources)


def _download(settings: Download) -> None:
    if not settings.names:
        _print_list()
        return
    products = _chosen(settings.names)
    for name, product in products.items():
        print(_line(name, product.description, product.size_bytes))
        print(f"{'':19} Credit: {product.credit}.\n{'':19} Licence: {product.licence}.")
    _check_room(products, settings.data)
    with requests.Session() as session:
        for name, product in products.items():
            _get(name, product, settings, session)


def main() -> None:
    run_script(_download, Download, positional="names")
