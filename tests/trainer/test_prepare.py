"""`cooc prepare`, its job, and HEIC photos."""

from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from PIL import Image

from cooc_blender.core import load_model
from tests.phone_photos import light, lit, slanted
from tests.support import LEVEL, difference, right_half
from trainer.images import read_image


@pytest.fixture
def phone(save, pbr_model):
    """Saves phone.png, and returns the corners of the bark in it."""
    photo, corners = slanted(pbr_model.exemplar.color, 25, 15)
    save("phone.png", lit(photo, light(photo.shape, across=0.7)) * 255)
    return [[round(x), round(y)] for x, y in corners]


def test_the_command_and_the_job_do_the_same_and_warn_until_the_light_is_even(cooc, phone, save):
    flags = ["--corners", *(f"{x},{y}" for x, y in phone), "--crop", "4,4,400,400"]
    flags += ["--mask", save("mask.png", np.eye(8) * 255)]
    warned = cooc("prepare", "phone.png", "-o", "a.png", *flags).out
    assert "unevenly lit" in warned and "--even-light" in warned
    assert "unevenly" not in cooc("prepare", "phone.png", "-o", "a.png", *flags, "--even-light").out
    Path("jobs.toml").write_text(
        f'[[prepare]]\nphoto = "phone.png"\noutput = "b.png"\ncorners = {phone}\n'
        'crop = [4, 4, 400, 400]\nmask = "mask.png"\neven_light = true\n'
    )
    cooc("batch", "jobs.toml")
    result = read_image(Path("a.png"))
    assert result.shape == (400, 400, 4) and 0.5 < result[..., 3].mean() < 0.9
    assert np.array_equal(result, read_image(Path("b.png")))


def test_estimates_are_named_so_and_found_and_never_left_stale(cooc, photo):
    assert "estimates" in cooc("prepare", photo, "-o", "a.png").out
    names = [f"a_{name}_estimated.png" for name in ("height", "normal", "roughness")]
    assert sorted(path.name for path in Path().glob("a_*")) == names
    assert (
        "a_normal_estimated.png for Normal"
        in cooc("train", "a.png", "-o", "m.cooc", "--steps", 1).out
    )
    assert load_model("m.cooc").exemplar.estimated == ("normal", "roughness", "height")
    assert "normal (estimated)" in cooc("info", "m.cooc").out
    cooc("prepare", "a.png", "-o", "b.png", "--crop", "0,0,150,150")
    assert Path("b_normal_estimated.png").exists()
    cooc("prepare", photo, "-o", "a.png", "--no-estimate-maps")
    assert not list(Path().glob("a_*"))


def test_a_real_map_comes_before_an_estimate(cooc, photo, save):
    cooc("prepare", photo, "-o", "a.png")
    save("a_height.png", np.full((160, 192), 99))
    assert "a_height.png for Height" in cooc("generate", "a.png", "-o", "b.png", "--size", 32).out


def test_training_warns_too(cooc, save, pbr_model):
    oak = pbr_model.exemplar.color[::2, ::2]
    photo = save("dim.png", lit(oak, light(oak.shape)) * 255)
    printed = cooc("train", photo, "-o", "m.cooc", "--steps", 1, "--detail", "invented").out
    assert "unevenly lit" in printed and "cooc prepare" in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.jpg", "end the name in .png"),
        ("-o phöto.png", "would be overwritten"),
        ("-o a.png --corners 0,0 9,0 9,9 left", "'left' will not do"),
        ("-o a.png --crop 0,0,50", "X,Y,WIDTH,HEIGHT"),
        ("-o a.png --crop 0,0,50,nan", "X,Y,WIDTH,HEIGHT"),
        ("-o a.png --crop 0,0,50,50", "at least 128"),
        ("-o a.png --mask none.png", "Cannot read"),
        ("-o mine.png", "not made by Cooc"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cooc, photo, flags, cause):
    Path("mine_normal_estimated.png").write_text("hello")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in cooc("prepare", photo, *flags.split(), fails=True).err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("mode", ["RGB", "RGB;16"])
def test_a_heic_photo_is_read_upright(tmp_path, mode):
    stored = np.dstack([right_half(160)[:128] * 0.6 + 0.2] * 3) * (1, 0.8, 0.5)
    depth = np.uint8 if mode == "RGB" else np.uint16
    levels = (stored * np.iinfo(depth).max).round().astype(depth)
    exif = Image.Exif()
    exif[0x0112] = 6
    picture = pillow_heif.from_bytes(mode, (160, 128), levels.tobytes())
    picture.save(tmp_path / "a.heic", quality=-1, chroma=444, exif=exif.tobytes())
    assert difference(read_image(tmp_path / "a.heic")[..., :3], np.rot90(stored, -1)) <= 3 * LEVEL
