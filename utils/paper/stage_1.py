"""What stage 1 needs around the paper's steps: its samples, written to image sets."""

import json
import shutil
import zlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.random import Generator

from ..data.dem_opening import open_dem
from ..errors import InputError
from ..geometry import Array, Region
from ..geometry.views import View
from ..runs.files import format_header, new_hdf5
from ..runs.output import OutputFolder
from ..runs.parts import Part, batches, compute_parts
from ..runs.settings import dem_options, locate
from ..runs.stage_settings import GenerationSettings
from .image_sets import CLIP_FIELDS, STACKS, VIEW_FIELDS, image_set_path
from .stage_1_sources import (
    Labels,
    known_labels,
    open_beside,
    usable_regions,
    warn_of_bare_ground,
    warn_of_misplaced_craters,
)
from .stage_pictures import contact_sheet

_CRATER = ("lon", "lat", "diameter_km")
_CIRCLE = ("x_px", "y_px", "radius_px")
_IMAGES_IN_A_PART = 200
_MAX_EMPTY_CROPS = 200


class Sample(NamedTuple):
    view: View
    image: Array
    mask: Array
    craters: Array  # rows of lon, lat, diameter_km, x_px, y_px, radius_px
    heights: Array  # before their intensity was rescaled
    more_images: Sequence[Array] = ()  # of the other rasters

    @property
    def pictures(self) -> dict[str, Array]:
        """Those that are stored, by the name of their stack."""
        pictures = dict(zip(STACKS, (self.image, self.mask), strict=True))
        return pictures | ({"more_images": np.dstack(self.more_images)} if self.more_images else {})


def run_generation(
    settings: GenerationSettings,
    random_view: Callable[..., View],
    make_sample: Callable[..., Sample],
    read_labels: Callable[[Any, float], tuple[Labels, list[Path]]] = known_labels,
) -> dict[str, Path]:
    """Open the rasters and the catalogues, and write each split's images. Return their files."""
    with ExitStack() as stack:
        dem_path = locate(settings.dem, settings.data)
        dem = stack.enter_context(open_dem(dem_path, **dem_options(settings)))
        others = [stack.enter_context(open_beside(x, dem, settings)) for x in settings.more_rasters]
        labels, catalogues = read_labels(settings, dem.radius_km)
        regions = usable_regions(dem, labels.known, settings)
        inputs = {"dem": dem, "more_rasters": others, "catalogues": catalogues}
        out = stack.enter_context(OutputFolder(settings, [make_sample], inputs).claim())
        dem, *others = (one.cached_in(out.dem_cache, [*regions.values()]) for one in (dem, *others))

        def random_sample(region: Region, craters: Array, rng: Generator) -> Sample:
            view = random_view(rng, region, dem.radius_km, settings)
            return make_sample(dem, others, craters, view, settings)

        for split, region in regions.items():
            inside = labels.within(region)
            if not getattr(settings, "labelled_regions", ()):  # other ground is then left blank
                warn_of_bare_ground(split, region, labels.known)
            warn_of_misplaced_craters(dem, split, inside.known)
            make = partial(random_sample, region, inside.known.to_numpy(float))
            _write_set(out, split, make, settings, dem.level_step, region, inside)
    return {split: image_set_path(out.path, split) for split in regions}


def _write_set(
    out: OutputFolder,
    split: str,
    make: Callable[[Generator], Sample],
    settings: GenerationSettings,
    level_step: float,
    region: Region,
    labels: Labels,
) -> None:
    """Store the samples and a contact sheet. One with no terrain is drawn again."""

    def sample(index: int) -> Sample:
        # Each image has its own stream, so it does not depend on those made before it.
        rng = np.random.default_rng([settings.seed, zlib.crc32(split.encode()), index])
        for _ in range(_MAX_EMPTY_CROPS):
            if (made := make(rng)).image.any():
                return made
        raise InputError(f"The DEM has almost no data in {region}: choose another region.")

    def pack(indices: range) -> Part:
        return _pack([sample(index) for index in indices], level_step)

    path, count = image_set_path(out.path, split), settings.counts[split]
    parts_folder, jobs = out / f"{split}_parts", batches(count, _IMAGES_IN_A_PART)
    parts = partial(compute_parts, pack, jobs, parts_folder, f"{split} images", out.workers)
    written = out.result.existing(path.name)
    if not written:
        written, first = out / path.name, sample(0)
        # A step may give one type for some images and another for others. The file holds them all.
        types = [{name: str(part[f"{name}_type"]) for name in first.pictures} for part in parts()]
        with new_hdf5(written) as file:
            _begin(file, out, first, region, labels)
            for name, one in first.pictures.items():
                widest = np.result_type(*(of_part[name] for of_part in types))
                layout = dict(chunks=(1, *one.shape), compression="gzip", shuffle=True)
                file.create_dataset(name, (count, *one.shape), widest, **layout)
            for part in parts():
                _store(part, [*first.pictures], file)
    shutil.rmtree(parts_folder, ignore_errors=True)
    contact_sheet(written, out / f"{split}_sheet.png")
    print(f"{path}: {count:,} images of {region}, which holds {labels}")


def _begin(
    file: h5py.File, out: OutputFolder, first: Sample, region: Region, labels: Labels
) -> None:
    file.attrs.update(format_header("image set"))
    file.attrs.update(settings=json.dumps(out.settings), made_by=json.dumps(out.facts["made_by"]))
    file.attrs.update(region=region.edges, radius_km=first.view.radius_km)
    for key, table in zip(("catalogue", "worn", "disputed"), labels, strict=True):
        file[key] = _table(table[list(_CRATER)].to_numpy(float), _CRATER)


def _pack(samples: Sequence[Sample], level_step: float) -> Part:
    """Compress samples now, in the form HDF5 stores, so that joining parts is a plain copy."""
    part = {
        "views": np.array([_view_row(sample.view) for sample in samples]),
        "craters": np.concatenate([sample.craters for sample in samples]),
        "crater_counts": np.array([len(sample.craters) for sample in samples]),
        "levels": np.array([_relief(sample.heights) / level_step for sample in samples]),
    }
    for name in samples[0].pictures:
        stack = np.stack([sample.pictures[name] for sample in samples])
        stack = stack.astype(np.result_type(stack, np.uint8), copy=False)  # HDF5 has no plain bool
        # HDF5's shuffle filter, then its gzip filter.
        chunks = [zlib.compress(_shuffled_bytes(picture), 1) for picture in stack]
        part[name] = np.frombuffer(b"".join(chunks), "u1")
        part[f"{name}_ends"] = np.cumsum([len(chunk) for chunk in chunks])
        part[f"{name}_type"] = np.array(stack.dtype.name)
    return part


def _relief(heights: Array) -> float:
    """The rescaled image hides whether this is many of the DEM's level steps, or a few."""
    return float(np.fmax.reduce(heights, None) - np.fmin.reduce(heights, None))


def _shuffled_bytes(picture: Array) -> bytes:
    """Return the first byte of every pixel, then the second of every pixel, and so on."""
    pixels = np.ascontiguousarray(picture).view("u1").reshape(picture.size, picture.itemsize)
    return pixels.T.tobytes()


def _unpacked(chunk: Array, own_type: np.dtype) -> Array:
    shuffled = np.frombuffer(zlib.decompress(chunk.tobytes()), "u1")
    return shuffled.reshape(own_type.itemsize, -1).T.copy().view(own_type)


def _view_row(view: View) -> list[float]:
    assert view.clip is not None
    return [*(getattr(view, name) for name in VIEW_FIELDS), *view.clip.edges]


def _table(rows: Array, names: Sequence[str]) -> Array:
    return unstructured_to_structured(rows, np.dtype([(name, "f8") for name in names]))


def _store(part: Part, names: Sequence[str], file: h5py.File) -> None:
    first = len(file.get("views", ()))
    for name in names:
        stack, own_type = file[name], np.dtype(str(part[f"{name}_type"]))
        for index, chunk in enumerate(np.split(part[name], part[f"{name}_ends"][:-1]), first):
            if own_type == stack.dtype:
                stack.id.write_direct_chunk((index, *[0] * (stack.ndim - 1)), chunk.tobytes())
            else:
                stack[index] = _unpacked(chunk, own_type).reshape(stack.shape[1:])
    _append(file, "views", _table(part["views"], VIEW_FIELDS + CLIP_FIELDS))
    _append(file, "craters", _table(part["craters"], _CRATER + _CIRCLE))
    _append(file, "crater_counts", part["crater_counts"])
    _append(file, "levels", part["levels"])


def _append(file: h5py.File, name: str, rows: Array) -> None:
    if name not in file:
        file.create_dataset(name, (0,), rows.dtype, maxshape=(None,), chunks=(1024,))
    start = len(file[name])
    file[name].resize((start + len(rows),))
    file[name][start:] = rows
