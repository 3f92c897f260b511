"""Looks and Age on the command line and in job files."""

from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import Layer, MeshMask, Texture, find_wear, load_model, save_look, save_maps
from tests.meshes import write_obj
from tests.solids import box
from tests.support import LEVEL, MODEL, RUSTY_PAINT, difference
from trainer.images import read_image

PROP = "--mesh", "box.obj", "--over", "blue.png"
KEYS = 'mesh = "box.obj"\nover = "blue.png"\n'


@pytest.fixture(autouse=True)
def prop(cooc):
    write_obj(box(), Path("box.obj"))
    save_maps({"color": np.full((96, 96, 3), (0.1, 0.2, 0.8))}, "blue.png")


def picture(name):
    return read_image(Path(name))[..., :3]


def test_the_command_and_a_job_give_one_look_alike(cooc):
    cooc("generate", "--look", "dusty", *PROP, "--age", "1.5", "-o", "flags.png")
    Path("jobs.toml").write_text(
        f'[[texture]]\nlook = "Dusty"\n{KEYS}age = 1.5\noutput = "keys.png"\n'
        f'[[morph]]\nlook = "Dusty"\n{KEYS}frames = 3\noutput = "frames"\n'
        "[[morph.stop]]\nage = 0\n[[morph.stop]]\nage = 1.5\n"
        '[[look]]\nlook = "Dusty"\n'
    )
    assert "2 done, 1 skipped" in cooc("batch", "jobs.toml").out
    aged, new = picture("flags.png"), picture("blue.png")
    first, middle, last = (picture(f"frames/color_000{n}.png") for n in (1, 2, 3))
    assert difference(aged, picture("keys.png")) == 0 and difference(aged, last) <= LEVEL
    assert difference(first, new) <= LEVEL
    assert new[..., 0].mean() + 0.02 < middle[..., 0].mean() < aged[..., 0].mean() - 0.02


def test_a_look_goes_over_another_models_base_and_can_be_instant(cooc):
    rust = load_model(RUSTY_PAINT)
    layer = Layer(find_wear(rust).worn, MeshMask("up", then=[MeshMask("noise", 1)]))
    save_look(rust, Texture(over=picture("blue.png"), layers=[layer]), "mine.cooclook")
    shared = "--mesh", "box.obj", "--size", "96", "--edition", "3", "--swatch", "90,256"
    cooc("generate", MODEL, *shared, "-o", "grass.png")
    cooc("generate", MODEL, *shared, "--look", "mine.cooclook", "-o", "both.png")
    changed = np.abs(picture("both.png") - picture("grass.png")).max(axis=2)
    assert changed[28:44, 28:44].mean() > 0.05 and changed[80:].max() <= LEVEL
    for name, more in (("trained.png", ()), ("instant.png", ("--instant",))):
        cooc("generate", "--look", "mine.cooclook", *PROP, *more, "-o", name)
    assert difference(picture("trained.png"), picture("instant.png")) > 0.05


def test_layer_masks_imply_the_third_edition_for_the_mesh_too(cooc):
    shared = MODEL, "--mesh", "box.obj", "--size", "64", "--swatch", "90,256", "--swatch", "420,256"
    photo = "--mask", "mesh:edges", "--layer-masks"
    cooc("generate", *shared, *photo, "-o", "implied.png")
    cooc("generate", *shared, *photo, "--edition", "3", "-o", "named.png")
    assert difference(picture("implied.png"), picture("named.png")) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a model, a photo or --look"),
        (("--look", "Mosy", *PROP), "Did you mean 'Mossy'"),
        (("--look", "Dusty", "--over", "blue.png"), "comes from a mesh: give one. See --mesh"),
        (("--look", "Dusty", "--mesh", "box.obj"), "or a base. See --over"),
        (("--look", "gone.cooclook", *PROP), "gone.cooclook"),
        (("--look", "Dusty", *PROP, "--age", "3"), "age is 3"),
    ],
)
def test_what_is_missing_is_named(cooc, arguments, cause):
    assert cause in cooc("generate", *arguments, "-o", "out.png", fails=True).err
    assert not Path("out.png").exists()
