"""Edit a copy of the code as docs/changing.md says, and run it again."""

import json
import re
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from editing import EDITS, GUIDE, TINY, apply, replace, run_in, succeed
from helpers import ROOT, assert_refused, flags, run

from utils.network.model_folder import PAPER_MODEL, SHIPPED_MODEL, read_model
from utils.paper.kind import predictor_for


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("Add a hyperparameter", "no setting called beta_1"),
        ("Change the network", "other code in utils/paper/unet.py"),
    ],
)
def test_an_edit_to_training_is_named_and_then_changes_the_model(title, cause, first_run, copy):
    apply(EDITS[title], copy)
    assert_refused(run_in(copy, "run_model_training.py", *TINY), cause, "--overwrite")
    succeed(copy, "run_model_training.py", *TINY, "--overwrite")
    before, after = (read_model(folder / "outputs/model") for folder in (first_run, copy))
    assert np.abs(before.weights[0] - after.weights[0]).max() > 1e-4
    if title == "Add a hyperparameter":
        assert after.record["training"]["beta_1"] == 0.5
    if title == "Change the network":  # and this code, which still says relu, builds elu
        assert json.dumps(after.load().get_config()).count('"elu"') == 6


def test_two_losses_are_compared_with_three_seeds_each(land, copy):
    """The guide's own script and commands, on fewer images and with a smaller network."""
    section = GUIDE.split("## Compare two methods")[1]
    (script, *_) = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    script = script.replace("filters=8, depth=2", "filters=1, depth=1")
    (copy / "three_seeds.py").write_text(script.replace("outputs/small", "outputs/images"))
    lines = re.findall(r"^python ((?:three_seeds|score_catalogue)\.py [^#\n]*)", section, re.M)
    usual, focal, compare = (line.split() for line in lines)
    succeed(copy, *usual)
    apply(EDITS["Change the loss"], copy)
    assert_refused(
        run_in(copy, "run_model_training.py", *TINY), "other code in utils/paper/loss.py"
    )
    succeed(copy, *focal[:2], usual[2])  # so that nothing but the loss tells the two apart
    arguments = [path for word in compare[1:] for path in _as_a_shell_would(word, copy)]
    result = run(compare[0], *arguments, "--reference", *land["catalogues"], cwd=copy)
    assert result.returncode == 0, result.stderr
    runs = pd.read_csv(copy / "outputs/comparison/runs.csv").query("rule == 'strict'")
    assert runs.name.tolist() == ["usual_*"] * 3 + ["focal_*"] * 3
    per_image = pd.read_csv(copy / "outputs/comparison/per_image.csv", index_col=0)
    tables = [pd.read_csv(path) for path in copy.glob("outputs/usual_*/table1.csv")]
    own = [one.query("stage == 'Post-CNN' and metric == 'new_share'").ours.item() for one in tables]
    assert 100 * per_image.new_share["usual_*"] == pytest.approx(np.mean(own), abs=1e-3)
    assert "In one image" in result.stdout
    assert runs.seed.tolist() == [0, 1, 2] * 2
    models = [read_model(path) for path in copy.glob("outputs/models/*")]
    histories = [model.record["training"]["history"] for model in models]
    assert len({history["training"][0]["loss"] for history in histories}) == 6


def _as_a_shell_would(word, folder):
    return sorted(folder.glob(word)) if "*" in word else [word]


def test_an_edit_to_the_target_changes_the_images_and_outdates_the_model(
    small_terrain, first_run, copy
):
    apply(EDITS["Change the target"], copy)
    refusal = run_in(copy, "run_input_data_gen.py", *small_terrain)
    assert "other code in input_data_gen.py" in refusal.stderr.splitlines()[-1]
    succeed(copy, "run_input_data_gen.py", *small_terrain, "--overwrite")
    name = "outputs/images/train_images.hdf5"
    with h5py.File(first_run / name) as before, h5py.File(copy / name) as after:
        assert after["target_masks"][:].sum() > 1.8 * before["target_masks"][:].sum()
    assert_refused(
        run_in(copy, "run_model_training.py", *TINY), "other data as its training images"
    )


def test_comments_stray_files_and_other_stages_steps_cost_no_work(small_terrain, copy):
    (copy / ".#model_train.py").symlink_to("nowhere")  # an editor's lock
    (copy / "utils/paper/._unet.py").write_bytes(b"\0\5\x16\7\xff")
    (copy / "plot.py").write_bytes("print('Orientale à 94°')".encode("latin-1"))
    replace(copy / "utils/paper/crops.py", "# Sizes are", "# The sizes are")
    replace(
        copy / "utils/network/training_checkpoints.py",
        "Training diverged by",
        "The training diverged by",
    )
    replace(copy / "utils/paper/unet.py", "Return the network,", "Give the network,")
    replace(copy / "utils/paper/unet.py", "# The contracting path:", "\n    # Down:")
    replace(copy / "utils/paper/templates.py", "_HALF_WIDTH_PX = 1.4", "_HALF_WIDTH_PX = 1.6")
    replace(copy / "utils/survey/tiles.py", "_SLACK_PX = 3", "_SLACK_PX = 4")
    replace(copy / "utils/pages/figures.py", '"Updates"', '"Steps"')
    assert "trained already" in succeed(copy, "run_model_training.py", *TINY)
    apply(EDITS["Change the loss"], copy)
    counts_writer = copy / "utils/data/craterstats_writing.py"
    counts_writer.write_text(counts_writer.read_text() + "EDITED = True\n")
    succeed(copy, "run_input_data_gen.py", *small_terrain)


def test_a_setting_that_is_added_to_stage_3_never_gets_the_old_catalogue(copy):
    script = copy / "get_unique_craters.py"
    replace(script, "    min_diameter_km=0,", "    min_diameter_km=0,\n    mirrored=False,")
    mirror = "return unet(inputs)[:, :, ::-1] if settings.mirrored else unet(inputs)"
    replace(script, "return unet(inputs)", mirror)

    def catalogue(*more):
        options = flags(model=PAPER_MODEL, splits="train", workers=1)
        succeed(copy, "get_unique_craters.py", *options, *more, "--overwrite")
        return (copy / "outputs/catalogue/train_craters.csv").read_text()

    plain, mirrored = catalogue(), catalogue("--mirrored")
    replace(script, "[:, :, ::-1]", "[:, ::-1]")
    assert len({plain, mirrored, catalogue("--mirrored")}) == 3


def test_a_training_step_counts_for_stage_3_once_stage_3_uses_it(copy):
    def depends_on_augmentation():
        script = "from get_unique_craters import *; from utils.provenance import code_of\n"
        script += "print(*code_of(extract, without=Extraction.unused_code))"
        (copy / "files.py").write_text(script)
        return "utils/paper/augmentation.py" in succeed(copy, "files.py")

    assert not depends_on_augmentation()
    line = "import pandas as pd\n"
    replace(copy / "get_unique_craters.py", line, line + "import utils.paper.augmentation\n")
    assert depends_on_augmentation()


def test_a_colleague_can_apply_the_edit_that_a_model_needs(copy, tmp_path):
    def git(*words, cwd=copy):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        subprocess.run(["git", *identity, *words], cwd=cwd, check=True, capture_output=True)

    git("init")
    git("add", "*.py", "*.json")
    git("commit", "-m", "as released")
    theirs = shutil.copytree(copy, tmp_path / "theirs")
    (copy / "my_inputs.py").write_text("def capped(relief):\n    return min(relief, 2000)")
    edited = copy / "utils/paper/network_input.py"
    replace(edited, "(relief or 1)", "capped(relief or 1)")  # it shows on few terrains
    replace(edited, "import numpy as np", "import numpy as np\nfrom my_inputs import capped")
    succeed(copy, "run_model_training.py", *TINY, "--out", tmp_path / "model")
    assert read_model(tmp_path / "model").record["training"]["made_by"]["edited"]

    stage_3 = "get_unique_craters.py", *flags(model=tmp_path / "model", splits="validation")
    assert_refused(run_in(theirs, *stage_3), "edits.patch", "git apply")
    git("apply", tmp_path / "model/edits.patch", cwd=theirs)
    assert "Post-CNN" in succeed(theirs, *stage_3)


def test_saved_models_keep_their_meaning_after_edits_to_the_network_and_its_input(copy):
    apply(EDITS["Change the network"], copy)
    replace(copy / "utils/paper/network_input.py", "0.1 + 0.9 *", "1 - 0.9 *")
    replace(copy / "utils/network/slopes.py", "level_step=1", "level_step=9")
    fixtures = ROOT / "tests/fixtures"
    models = [SHIPPED_MODEL, fixtures / "v1/rings", fixtures / "v2/centres", copy / "outputs/model"]
    heights = np.random.default_rng(0).normal(size=(32, 32)).cumsum(axis=0)
    np.save(copy / "heights.npy", heights)
    (copy / "predict.py").write_text(
        "import sys, numpy, pathlib, utils.network.model_folder as n\n"
        "from utils.paper.kind import predictor_for\n"
        "models = [n.read_model(pathlib.Path(name)) for name in sys.argv[1:]]\n"
        "numpy.savez('maps', *[predictor_for(m)([numpy.load('heights.npy')]) for m in models])"
    )
    succeed(copy, "predict.py", *models)
    for model, maps in zip(models, np.load(copy / "maps.npz").values(), strict=True):
        np.testing.assert_allclose(maps, predictor_for(read_model(model))([heights]), atol=1e-4)


def test_compiled_code_follows_an_edit_to_a_function_that_it_calls(copy):
    (copy / "merge.py").write_text(
        "import numpy as np\nfrom utils.geometry import Rule\n"
        "from utils.geometry.duplicates import keep_best\n"
        "print(len(keep_best(np.array([[0, 0, 5.0], [4, 0, 5]]), np.r_[1, 2.0], Rule(1, 1))))"
    )
    assert succeed(copy, "merge.py") == "1\n"
    replace(copy / "utils/geometry/matching.py", "return distance2 /", "return 4 * distance2 /")
    assert succeed(copy, "merge.py") == "2\n"
