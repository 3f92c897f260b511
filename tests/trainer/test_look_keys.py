"""Looks and Age on the command line and in job files."""

from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import (
    Layer,
    MeshMask,
    Texture,
    find_wear,
    generate,
    load_look,
    load_model,
    save_look,
    save_maps,
)
from cooc_blender.core.jobs.reader import read_jobs
from cooc_blender.core.looks.look import whole_photo
from cooc_blender.core.looks.look_file import SHIPPED
from tests.meshes import write_obj
from tests.solids import box
from tests.support import LEVEL, MODEL, RUSTY_PAINT, difference
from trainer.images import read_image
from trainer.meshes import read_mesh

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
    ages = "--age", "0", "--age", "1.5"
    cooc("morph", "--look", "Dusty", *PROP, *ages, "--frames", "3", "-o", "f", "--strip", "s.png")
    assert difference(picture("f/color_0002.png"), middle) == 0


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


def test_a_source_is_the_base_even_if_the_look_uses_it_too(cooc):
    (dirt,) = load_look("Dusty").files.values()
    shared = dirt, "--mesh", "box.obj", "--size", "48", "--look", "Dusty"
    cooc("generate", *shared, "--age", "0", "-o", "new.png")
    model, mesh = load_model(dirt), read_mesh(Path("box.obj"))
    whole = Texture(base=whole_photo(model), mesh=mesh, size=(48, 48), edition=3)
    assert difference(picture("new.png"), generate(model, whole)["color"]) <= LEVEL


@pytest.mark.parametrize("implying", [("--style", "grow"), ("--timing", "mesh:noise")])
def test_a_morph_that_implies_the_third_edition_has_it_for_the_mesh_too(cooc, implying):
    with Path("box.obj").open("a") as file:  # Faces without UVs count only in that edition.
        file.write("\nv 0 -3 -3\nv 0 3 -3\nv 0 0 3\nf -3 -2 -1\n")
    shared = MODEL, "--mesh", "box.obj", "--size", "48", "--frames", "2", *implying
    stops = "--from", "90,256", "--to", "200,256", "--swatch", "420,256", "--mask", "mesh:low"
    cooc("morph", *shared, *stops, "-o", "implied")
    cooc("morph", *shared, *stops, "--edition", "3", "-o", "named")
    assert difference(*(picture(f"{one}/color_0001.png") for one in ("implied", "named"))) == 0


def test_a_morph_of_a_look_says_which_ages_it_lacks(cooc):
    Path("jobs.toml").write_text(f'[[morph]]\nlook = "Dusty"\n{KEYS}frames = 3\noutput = "f"\n')
    said = cooc("batch", "jobs.toml", fails=True).err
    assert "has a mistake" in said and "stop = [{ age = 0 }, { age = 1 }]" in said
    look = "morph", "--look", "Dusty", *PROP, "-o", "f"
    assert "an --age for each stop" in cooc(*look, "--age", "1", fails=True).err
    three = "--age", "0", "--age", "1", "--age", "2"
    assert "2 stops but 3 --age" in cooc(*look, "--to", "90,90", *three, fails=True).err
    assert "age is 3" in cooc(*look, "--age", "0", "--age", "3", fails=True).err


def test_a_jobs_look_is_found_whatever_the_working_folder_holds(cooc):
    Path("Dusty").write_text("not a look")
    Path("jobs").mkdir()
    Path("jobs/mine.cooclook").touch()
    Path("jobs/a.toml").write_text('[[look]]\nlook = "Dusty"\n[[look]]\nlook = "mine.cooclook "\n')
    looks = [job.look for job in read_jobs(Path("jobs/a.toml"))]
    assert looks == [SHIPPED / "dusty.cooclook", Path("jobs/mine.cooclook").absolute()]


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
