"""The random search over models (paper, section 2.7)."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DivergedError
from ..network.training_speed import in_words, measure_speed
from ..runs.files import write_table
from .kind import RINGS
from .reproduce_study import Study


def random_settings(seed: int, number: int) -> dict[str, Any]:
    """The paper says only "standard ranges", so these are ours, set around its best values."""
    rng = np.random.default_rng([seed, number])
    return dict(
        l2=float(f"{10 ** rng.uniform(-7, -3):.1e}"),
        learning_rate=float(f"{10 ** rng.uniform(-5, -2):.1e}"),
        dropout=int(rng.integers(7)) / 20,
        kernel_px=int(rng.choice([3, 5])),
        depth=int(rng.choice([2, 3, 4])),
    )


def cost_of_model_search(study: Study) -> str:
    settings = study.settings
    usual = study.training(filters=settings.model_search_filters)
    examples = np.zeros((1, 16, 16, RINGS.channels), np.float32)
    build = partial(study.stage_2.unet_for, usual, examples)
    speed = measure_speed(build, usual, settings.model_search_image_px)
    each_s = settings.model_search_epochs * settings.model_search_images * speed.training_s
    return (
        f"The search over models is {settings.model_search_models} trainings. On this machine they "
        f"take about {in_words(settings.model_search_models * each_s)}, and longer for the deeper "
        "networks that it draws. To skip it, stop now and name the parts that you want."
    )


def model_search(study: Study, path: Path) -> None:
    """Each model has a folder of its own, so an interrupted search continues."""
    settings, rows = study.settings, []
    count = settings.model_search_images
    full_size = study.generation()
    shrink = settings.model_search_image_px / full_size.image_px
    sets = study.make_images(
        "model_search_images",
        train_images=count,
        validation_images=count // 10,
        image_px=settings.model_search_image_px,
        min_crop_km=full_size.min_crop_km * shrink,  # so a pixel covers as much ground
        max_crop_km=full_size.max_crop_km * shrink,
    )
    for number in range(settings.model_search_models):
        drawn = random_settings(settings.seed, number)
        print(f"Model {number + 1} of {settings.model_search_models}: {drawn}", flush=True)
        try:
            model = study.train(
                **drawn,
                images=sets["train"].parent,
                out=settings.out / f"work/models/{number:03d}",
                filters=settings.model_search_filters,
                epochs=settings.model_search_epochs,
                max_shift_px=round(study.training().max_shift_px * shrink),
                validation_images=count // 10,
            )
        except DivergedError:
            rows.append({"model": number, **drawn, "validation_loss": np.nan})
            continue
        # The paper chooses by cross-entropy alone. The last layer has no penalty.
        kernels = [array for array in model.weights if array.ndim == 4]
        penalty = drawn["l2"] * sum(float((kernel**2).sum()) for kernel in kernels[:-1])
        loss = model.record["training"]["history"]["validation"][-1]["loss"] - penalty
        size = sum(weights.size for weights in model.weights)
        rows.append(
            {"model": number, **drawn, "validation_loss": round(loss, 5), "parameters": size}
        )
    results = pd.DataFrame(rows).sort_values("validation_loss")
    sizes = ("filters", "image_px", "images", "epochs")
    results = results.assign(**{name: getattr(settings, f"model_search_{name}") for name in sizes})
    write_table(path, results)
    print(f"The best:\n{results[:1].to_string(index=False)}")
