"""What has been released keeps working. The Blender half is tests/blender/test_compatibility.py."""

import inspect
import json
import shutil
from itertools import product
from operator import attrgetter

import pytest
from typer.main import get_command

from cooc_blender import core
from tests import interface
from tests.meshes import on_wall, sheet
from tests.support import FIXTURES, LEVEL, SAMPLES, changed_pixels, difference
from trainer.cli import app
from trainer.images import read_image

RELEASED = json.loads((FIXTURES / "interface.json").read_text("utf-8"))
LATER = {version: interface.released(version) for version in ("v2", "v3")}


def test_models_and_a_job_file_give_the_same_pixels(cooc, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    cooc("batch", "jobs.toml")
    assert not changed_pixels(tmp_path, read_image)
    model = core.load_model("trained.cooc")
    assert model.swatches["Röck"] == core.Swatch(136, 64, (48, 96))
    assert model.training.steps == 400


def test_the_bundled_models_that_canvases_name_stay_as_they_are():
    releases = RELEASED, *LATER.values()
    for name, model_id in {pair for one in releases for pair in one["models"].items()}:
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


def test_a_job_file_of_version_3_gives_the_same_pixels(cooc, tmp_path):
    shutil.copytree(FIXTURES.parent, tmp_path, dirs_exist_ok=True)
    cooc("batch", "v3/jobs.toml")
    names = [path.name for path in (tmp_path / "v3" / "expected").iterdir()]
    assert len(names) >= 6
    for name in names:
        made, expected = (read_image(tmp_path / "v3" / one / name) for one in ("out", "expected"))
        assert difference(made, expected) <= LEVEL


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


@pytest.mark.parametrize("version", LATER)
def test_later_functions_and_classes_keep_their_order_and_defaults(version):
    """A False of version 2 may become None: "as the edition has it", which is off by default."""
    then = LATER[version]["core"]
    assert {name.partition(".")[0] for name in then} <= set(core.__all__)
    now = {name: interface.describe_callable(attrgetter(name)(core)) for name in then}
    assert not interface.broken_promises(then, now, none_for_false=version == "v2")


def test_objects_keep_the_attributes_that_the_manual_names():
    """Only Cooc makes a `Model` or `Subtextures`, so their arguments are not promised."""
    model = core.load_model(FIXTURES / "trained.cooc")
    made = {"Model": model, "Mesh": sheet(on_wall), "Subtextures": core.find_subtextures(model)}
    for name, attributes in LATER["v2"]["attributes"].items():
        assert name in core.__all__ and isinstance(made[name], getattr(core, name))
        assert all(attrgetter(one)(made[name]) is not None for one in attributes)


def test_a_look_and_the_wear_that_is_found_keep_their_attributes():
    """Only Cooc makes these too. The wear may be unpacked, so its order counts."""
    attributes, look = LATER["v3"]["attributes"], core.load_look("Dusty")
    assert isinstance(look, core.Look) and all(hasattr(look, one) for one in attributes["Look"])
    assert list(core.find_wear(look.model)._fields) == attributes["Wear"]


@pytest.mark.parametrize("version", LATER)
def test_later_commands_keep_their_types_and_defaults(version):
    """A False of version 2 may become None: "as the edition has it", which is off by default."""
    then, commands = LATER[version]["commands"], get_command(app).commands
    now = {name: interface.describe_command(one) for name, one in commands.items()}
    assert not interface.broken_promises(then, now, none_for_false=version == "v2")


@pytest.mark.parametrize(
    ("version", "section"), [(version, one) for version in LATER for one in LATER[version]["jobs"]]
)
def test_a_job_file_takes_every_key_with_its_choices_and_the_ends_of_its_range(
    cooc, tmp_path, version, section
):
    shutil.copytree(FIXTURES.parent, tmp_path, dirs_exist_ok=True)
    for text in interface.job_files(LATER[version]["jobs"], section):
        (tmp_path / version / "key.toml").write_text(text, "utf-8")
        listed = cooc("batch", f"{version}/key.toml", "--check").out
        assert listed.startswith(section.partition(".")[0] or "render"), text


@pytest.mark.parametrize(
    ("version", "section"),
    [("v2", "prepare"), *product(LATER, ("texture", "texture.layer", "morph"))],
)
def test_a_key_that_is_left_out_means_what_it_did(cooc, tmp_path, version, section):
    shutil.copytree(FIXTURES.parent, tmp_path, dirs_exist_ok=True)
    sections, out, made = LATER[version]["jobs"], tmp_path / version / "out", []
    keys = sections[section]["keys"]
    for given in ({}, {key: one["default"] for key, one in keys.items() if "default" in one}):
        text = interface.job_file(sections, section, given)
        (tmp_path / version / "key.toml").write_text(text, "utf-8")
        cooc("batch", f"{version}/key.toml")
        made.append({path.name: read_image(path).tobytes() for path in out.rglob("*.png")})
        shutil.rmtree(out)
    assert made[0] and made[0] == made[1]


@pytest.mark.parametrize(
    ("then", "wider", "broken"),
    [
        ({"a": {}}, {"a": {}, "b": {}}, {"b": {}}),
        ({"range": [0, 1]}, {"range": [-1, 2]}, {"range": [0.1, 2]}),
        ({"range": [0, 1]}, {"range": [0, 1]}, {"range": [0, 0.9]}),
        ({"choices": ["A"]}, {"choices": ["B", "A"]}, {"choices": ["B"]}),
        ({"numbers": {"A": 0}}, {"numbers": {"A": 0, "B": 1}}, {"numbers": {"B": 0, "A": 1}}),
        ({"required": ["a"]}, {"required": []}, {"required": ["a", "b"]}),
        ({"default": False}, {"default": None}, {"default": True}),
        ({"default": 0}, {"default": 0.0}, {"default": None}),
    ],
)
def test_the_comparison_lets_an_interface_grow_and_not_change(then, wider, broken):
    assert not interface.broken_promises(then, wider, none_for_false=True)
    assert interface.broken_promises(then, broken, none_for_false=True)
