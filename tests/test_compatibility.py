"""What has been released keeps working. The Blender half is tests/blender/test_compatibility.py."""

import inspect
import json
import shutil

from typer.main import get_command

from cooc_blender import core
from tests.support import FIXTURES, LEVEL, SAMPLES, changed_pixels, difference
from trainer.cli import app
from trainer.images import read_image

RELEASED = json.loads((FIXTURES / "interface.json").read_text("utf-8"))


def test_models_and_a_job_file_give_the_same_pixels(cooc, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    cooc("batch", "jobs.toml")
    assert not changed_pixels(tmp_path, read_image)
    model = core.load_model("trained.cooc")
    assert model.swatches["Röck"] == core.Swatch(136, 64, (48, 96))
    assert model.training.steps == 400


def test_the_bundled_models_that_canvases_name_stay_as_they_are():
    for name, model_id in RELEASED["models"].items():
        assert core.load_model(SAMPLES / name).id == model_id


def test_functions_and_classes_keep_their_arguments():
    for name, (by_position, by_keyword) in RELEASED["core"].items():
        signature = inspect.signature(getattr(core, name))
        signature.bind(*by_position, **dict.fromkeys(by_keyword))
        assert list(signature.parameters)[: len(by_position)] == by_position


def test_commands_keep_their_flags():
    commands = get_command(app).commands
    for name, flags in RELEASED["commands"].items():
        known = {flag for one in commands[name].params for flag in one.opts + one.secondary_opts}
        assert known >= set(flags)


def test_a_job_file_of_version_2_does_as_it_says(cooc, tmp_path):
    shutil.copytree(FIXTURES.parent, tmp_path, dirs_exist_ok=True)
    cooc("batch", "v2/jobs.toml")
    wall, both = (core.load_model(f"v2/out/{name}.cooc") for name in ("wall", "both"))
    assert wall.maps == ("color", "height") and max(wall.exemplar.size) == 128
    assert both.maps == ("color",) and len(both.exemplar.photos) == 2
    assert sorted(path.name for path in tmp_path.glob("v2/out/T_*")) == [
        "T_Wall_D.png",
        "T_Wall_H.png",
    ]
    for path in (FIXTURES.with_name("v2") / "expected").iterdir():
        (made,) = tmp_path.glob(f"v2/out/**/{path.name}")
        assert difference(read_image(made), read_image(path)) <= LEVEL
