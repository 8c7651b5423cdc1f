"""What stage 3 needs around the paper's steps: its model, its image sets and its files."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ..data.catalogue import to_csv, to_npy
from ..errors import InputError
from ..geometry import Array, Region
from ..network.devices import Arithmetic
from ..network.model_folder import Architecture, SavedModel, read_model, save_tuning
from ..notes import note, number_of
from ..provenance import is_packaged
from ..runs.files import write_table, write_text
from ..runs.output import OutputFolder
from ..runs.stage_settings import ExtractionSettings, Thresholds
from .image_sets import ImageSet
from .image_sets_opening import open_image_sets, splits_in
from .kind import matching_of, predictor_for
from .stage_pictures import image_map
from .table1 import SplitScores, table1, table1_rows


def run_extraction(
    settings: ExtractionSettings,
    unique_craters: Callable[..., tuple[pd.DataFrame, list[Array]]],
    score: Callable[..., SplitScores],
) -> dict[str, pd.DataFrame]:
    """Write each split's catalogue and its picture, and Table 1 if any craters are known."""
    model = read_model(settings.model)
    unet = predictor_for(model, Arithmetic.of(settings))
    settings.name_the_idle({"this kind of network": unet.kind.ignores})
    catalogues, scores = {}, {}
    with open_image_sets(settings.images, splits_in(settings.images, settings.splits)) as sets:
        for images in sets.values():
            check_images(images, model.architecture, settings.coordinates)
        inputs = {"images": list(sets.values()), "model": model}
        with OutputFolder(settings, [unique_craters, *model.own_code], inputs).claim() as out:
            for split, images in sets.items():
                out.facts |= {"image_settings": images.settings, **model.origin}
                craters, circles = unique_craters(unet, images, settings, out)
                catalogues[split] = craters
                save_split(craters, split, out, images.radius_km, [images.region])
                image_map(images, craters, out / f"{split}_craters.png")
                if len(images.catalogue):
                    scores[split] = score(craters, circles, images, settings)
            if scores:
                table = table1(scores)
                write_text(out / "table1.md", table)
                write_table(out / "table1.csv", table1_rows(scores))
                print(f"\n{table}")
    if model.draws == "rings":
        _pass_on_thresholds(settings, model, is_tuning="validation" in scores)
    return catalogues


def _pass_on_thresholds(settings: Thresholds, model: SavedModel, *, is_tuning: bool) -> None:
    """Thresholds are tuned on the validation set. Surveys and training then read the model's."""
    ours, its = (one.values(Thresholds.fields()) for one in (settings, matching_of(model)))
    changes = ", ".join(f"{name} = {its[name]:g}" for name in its if its[name] != ours[name])
    if not changes:
        return
    if is_tuning and model.folder.is_dir() and not is_packaged(model.folder):
        save_tuning(model, {"thresholds": model.record["thresholds"] | ours}, model.folder)
        note(f"{model.folder} now keeps these thresholds for surveys, in place of {changes}.")
    else:
        note(f"A survey with {model.folder} would still use its own {changes}.")


def check_images(images: ImageSet, architecture: Architecture, coordinates: str) -> None:
    """Refuse images that do not suit a network, before Keras loads."""
    only_px, multiple_px = architecture.only_size_px, architecture.size_multiple_px
    if images.size_px % multiple_px or only_px not in (None, images.size_px):
        needed = f"{only_px} px" if only_px else f"a multiple of {multiple_px} px"
        raise InputError(
            f"The model needs images whose side is {needed}, and {images.path} has "
            f"{images.size_px}: make them again with another image_px."
        )
    if images.raster_count != architecture.raster_count:
        raise InputError(
            f"The model learned from {number_of(architecture.raster_count, 'raster')}, and "
            f"{images.path} has {images.raster_count}: make them again with the same more_rasters."
        )
    if coordinates == "first-order" and not images.has_boxes:
        raise InputError(
            "Setting coordinates = first-order needs crop = box in stage 1: use exact."
        )


def stage_record(out: OutputFolder, radius_km: float, regions: Iterable[Region]) -> dict[str, Any]:
    ground = {"radius_km": radius_km, "regions": [region.edges for region in regions]}
    return {"settings": out.settings, **out.facts, **ground}


def save_split(
    craters: pd.DataFrame,
    split: str,
    out: OutputFolder,
    radius_km: float,
    regions: Iterable[Region],
) -> None:
    """Write one of stage 3's catalogues, in our format and the paper's."""
    path = out / f"{split}_craters.csv"
    to_npy(craters, path.with_suffix(".npy"))
    to_csv(craters, path, stage_record(out, radius_km, regions))
    print(f"{out.path / path.name}: {len(craters):,} craters")
