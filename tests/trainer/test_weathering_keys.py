"""Going over an object's own maps, in job files and on the command line."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.meshes import on_wall, sheet, write_obj
from tests.support import LEVEL, MOSSY_OAK, PHOTO, RUSTY_PAINT, difference, right_half
from trainer.images import read_image


def save(name, values):
    Image.fromarray(np.round(np.asarray(values) * 255).astype(np.uint8)).save(name)


@pytest.fixture(autouse=True)
def barrel(cooc):
    """A material set as Poly Haven names it, with AO, roughness and metal packed in one file."""
    noise = np.random.default_rng(0).random((64, 96, 3))
    save("barrel_diff.png", noise * 0.1 + (0.6, 0.1, 0.1))
    save("barrel_arm.png", noise)
    save("barrel_nor_gl.png", np.broadcast_to((0.8, 0.5, 0.9), noise.shape))
    save("mask.png", right_half())


def batch(cooc, text, kind="texture", **options):
    Path("jobs.toml").write_text(f"version = 3\n[[{kind}]]\n{text}", "utf-8")
    return cooc("batch", "jobs.toml", **options)


OVER = "output = 'out.png'\nover = 'barrel_arm.png'\n"
RUST = f"[[texture.layer]]\nmodel = '{RUSTY_PAINT}'\nmask = 'mask.png'\n"


def test_a_job_goes_over_a_material_set_and_needs_no_model_of_its_own(cooc):
    batch(cooc, f"{OVER}layer_masks = true\n{RUST}")
    packed, bare = read_image(Path("barrel_arm.png"), data=True), np.s_[:, 4:40]
    expected = {"": read_image(Path("barrel_diff.png"))[..., :3]}
    expected |= {
        f"_{name}": packed[..., [n]] for n, name in enumerate(("ao", "roughness", "metallic"))
    }
    for name, values in expected.items():
        made = read_image(Path(f"out{name}.png"), data=bool(name))[..., :3]
        assert difference(made[bare], values[bare]) < LEVEL / 2 < difference(made, values)
    covered = read_image(Path("out_layer1.png"), data=True)[..., 0]
    assert covered[bare].max() == 0 and covered[:, 56:].mean() > 0.9
    batch(cooc, OVER + RUST)
    assert not Path("out_layer1.png").exists(), "a mask that is out of date does not stay"


def test_the_flags_give_what_the_keys_do(cooc):
    layers = f"{RUST}mode = 'stain'\ncolor = '203040'\naffects = ['color', 'roughness']\n"
    layers += f"[[texture.layer]]\nphoto = '{PHOTO}'\nswatch = [90, 256]\nmask = 'mask.png'\n"
    batch(cooc, f"{OVER}base_roughness = 0.1\nlayer_masks = true\n{layers}opacity = 0.5\nscale = 2")
    command = ["generate", RUSTY_PAINT, "-o", "flags.png", "--over", "barrel_diff.png"]
    command += ["--base-roughness", 0.1, "--layer-masks"]
    for flag, values in {
        "--layer-source": ("auto", PHOTO),
        "--swatch": ("auto", "90,256"),
        "--mask": ("mask.png", "mask.png"),
        "--mode": ("stain", "auto"),
        "--opacity": (1, 0.5),
        "--layer-color": ("203040", "auto"),
        "--layer-affects": ("color,roughness", "auto"),
        "--layer-scale": (1, 2),
    }.items():
        command += [flag, values[0], flag, values[1]]
    cooc(*command)
    for name in ("", "_roughness", "_normal", "_layer1", "_layer2"):
        assert Path(f"flags{name}.png").read_bytes() == Path(f"out{name}.png").read_bytes()


def test_each_udim_tile_goes_over_its_own_files(cooc):
    write_obj(sheet(on_wall, 2, 2, (0.1, 0.1), (1.8, 0.8)), Path("wall.obj"))
    for tile, color in ((1001, (1, 0, 0)), (1002, (0, 0, 1))):
        save(f"wall.{tile}.png", np.broadcast_to(color, (64, 64, 3)))
    job = "output = 'out.png'\nover = 'wall.1001.png'\nmesh = 'wall.obj'\n"
    job += RUST.replace("mask.png", "mesh:low,amount=0.2")
    batch(cooc, job)
    for tile in (1001, 1002):
        made, own = (read_image(Path(f"{one}.{tile}.png")) for one in ("out", "wall"))
        assert difference(made[10:20], own[10:20]) == 0 < difference(made, own)
    Path("wall.1002.png").unlink()
    assert "none for the mesh's tile 1002" in batch(cooc, job, fails=True).out


def test_a_morph_goes_over_a_picture(cooc):
    job = f"model = '{RUSTY_PAINT}'\noutput = 'frames'\nover = 'barrel_diff.png'\nframes = 2\n"
    job += f"[[morph.stop]]\n[[morph.stop]]\n[[morph.stop.layer]]\nmodel = '{MOSSY_OAK}'"
    batch(cooc, job, "morph")
    first, last = map(read_image, sorted(Path("frames").glob("color_*")))
    assert difference(first, read_image(Path("barrel_diff.png"))) <= LEVEL
    assert last[..., 1].mean() > 1.5 * first[..., 1].mean()


def test_the_maps_that_it_goes_over_are_never_overwritten(cooc):
    before = Path("barrel_diff.png").read_bytes()
    job = OVER.replace("out.png", "barrel_diff.png") + RUST
    assert "barrel_diff.png" in batch(cooc, job, fails=True).out
    assert Path("barrel_diff.png").read_bytes() == before


def test_a_map_of_the_wrong_size_is_named(cooc):
    save("barrel_nor_gl.png", np.random.default_rng(0).random((96, 40, 3)))
    said = batch(cooc, OVER + RUST, fails=True).out
    assert "barrel_nor_gl.png" in said and "40 x 96" in said and not list(Path().glob("out*"))


@pytest.mark.parametrize(
    ("layer", "said"),
    [
        ("model = 'gone.cooc'", "gone.cooc"),
        ("mask = 'mask.png'", "add it or 'photo'"),
        (f"model = '{MOSSY_OAK}'\nswatch = 'Deep rust'", "Moss"),
        (f"model = '{MOSSY_OAK}'\naffects = ['colour']", "color"),
    ],
)
def test_a_mistake_in_a_layer_is_named(cooc, layer, said):
    assert said in batch(cooc, f"{OVER}[[texture.layer]]\n{layer}", fails=True).err


def test_a_photo_morphs_over_a_picture_and_goes_to_the_web(cooc):
    job = f"photo = '{PHOTO}'\noutput = 'keys'\nover = 'barrel_diff.png'\nto = [90, 256]\n"
    batch(cooc, job + "preset = 'web'", "morph")
    command = "morph", PHOTO, "-o", "flags", "--over", "barrel_diff.png", "--to", "90,256"
    cooc(*command, "--preset", "web")
    assert Path("keys/timing1.png").read_bytes() == Path("flags/timing1.png").read_bytes()
    assert (
        difference(*(read_image(Path(one)) for one in ("keys/color1.png", "barrel_diff.png"))) == 0
    )
    assert Path("keys/index.html").exists() and not list(Path("keys").glob("color_*"))
    assert "Did you mean 'godot'" in cooc(*command, "--preset", "godo", fails=True).err
