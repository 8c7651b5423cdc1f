"""Run the three stages at a small size on synthetic terrain, then the shipped model."""

import shlex
import subprocess
import sys
from pathlib import Path

from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_synthetic import random_craters, write_synthetic_dem
from utils.geometry import BODY_RADII_KM, Region
from utils.paper.scores import STRICT_RULE, score_catalogue

_OUT = Path("outputs/demo")
_LAND, _TEST = Region(0, 24, -4, 4), Region(16, 24, -4, 4)


def _run(title: str, command: str) -> None:
    command += " --overwrite"  # so that the demo runs again after an edit or an upgrade
    print(f"\n== {title}\n$ python {command}", flush=True)
    script, *arguments = shlex.split(command)
    if code := subprocess.call([sys.executable, Path(__file__).parent / script, *arguments]):
        sys.exit(code)


def _main() -> None:
    print("== Making synthetic terrain. Its scores say nothing about real craters.")
    dem, catalogue = _OUT / "synthetic_dem.tif", _OUT / "synthetic_craters.csv"
    known = random_craters(_LAND, 330, (5, 45), seed=0)
    write_synthetic_dem(dem, _LAND, known, px_per_deg=64)
    known.to_csv(catalogue, index=False)

    _run(
        "Stage 1: images and ring targets",
        f"run_input_data_gen.py --dem {dem} --catalogues {catalogue} --out {_OUT}/images "
        "--train-region 0 8 -4 4 --validation-region 8 16 -4 4 --test-region 16 24 -4 4 "
        "--train-images 2400 --validation-images 300 --test-images 1000 "
        "--image-px 64 --min-crop-km 25 --max-crop-km 100",
    )
    _run(
        "Stage 2: train a narrow UNET",
        f"run_model_training.py --preset cpu --images {_OUT}/images --out {_OUT}/model "
        "--filters 8 --depth 2 --epochs 3 --learning-rate 0.003 --max-shift-px 4",
    )
    _run(
        "Stage 3: rings to a catalogue",
        f"get_unique_craters.py --images {_OUT}/images --model {_OUT}/model "
        f"--out {_OUT}/catalogue --splits test --max-radius-px 25",
    )
    _run(
        "The shipped model, which learned on real terrain",
        f"find_craters.py {dem} --region 16 24 -4 4 --out {_OUT}/shipped",
    )

    truth = within(known, [_TEST])
    print(f"\n== Against the {len(truth)} synthetic craters of the test region, by the strict rule")
    for path in (_OUT / "catalogue/test_craters.csv", _OUT / "shipped/craters.csv"):
        score = score_catalogue(
            read_catalogue(path), truth, BODY_RADII_KM["moon"], rule=STRICT_RULE
        )
        print(f"{path}: {score}\n  picture: {path.with_suffix('.png')}")


if __name__ == "__main__":
    _main()
