"""Whether images suit a network, found out before Keras loads."""

from ..errors import InputError
from ..network import Architecture
from ..settings import Settings
from ..views import ImageSet


def check_images(images: ImageSet, architecture: Architecture, coordinates: str) -> None:
    only_px, multiple_px = architecture.only_size_px, architecture.size_multiple_px
    if images.size_px % multiple_px or only_px not in (None, images.size_px):
        needed = f"{only_px} px" if only_px else f"a multiple of {multiple_px} px"
        raise InputError(
            f"The model needs images whose side is {needed}, and {images.path} has "
            f"{images.size_px}: make them again with another image_px."
        )
    if coordinates == "first-order" and images.settings["crop"] != "box":
        raise InputError(
            "Setting coordinates = first-order needs crop = box in stage 1: use exact."
        )


def check_training(sets: list[ImageSet], validation: ImageSet, settings: Settings) -> None:
    for images in sets:
        if images.path == validation.path:
            print(f"{images.path} is also the validation set, so its scores will flatter.")
        if images.catalogue.empty:
            raise InputError(
                f"{images.path} has no craters to learn from: run run_input_data_gen.py with "
                "--catalogues, or put the paper's *_craters.hdf5 beside its images."
            )
    for images in (*sets, validation):
        if images.size_px != sets[0].size_px:
            raise InputError(
                f"{images.path} has images of {images.size_px} px, unlike {sets[0].path}: make "
                f"them again with --image-px {sets[0].size_px}."
            )
    if settings.max_shift_px >= images.size_px / 2:
        raise InputError(f"Setting max_shift_px must be under {images.size_px // 2}: lower it.")
    if settings.worn_craters and not any(images.has_worn_labels for images in sets):
        raise InputError(
            "Setting worn_craters needs images with such labels: give stage 1 --worn-catalogues."
        )
    for images in sets:
        if images.has_worn_labels and not settings.worn_craters:
            print(f"With worn_craters = False, the worn craters of {images.path} are not taught.")
