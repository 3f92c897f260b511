"""Images as people have them. tests/blender/test_image_files.py reads the same ones in Blender."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from cooc_blender.core import CoocError, load_model, save_maps
from cooc_blender.core.model.model_file import save_model
from cooc_blender.core.model.photos import load_source
from tests import real_files
from tests.mutation import seeded, spoil
from tests.real_files import CLEAN
from tests.support import LEVEL, difference, misread
from trainer.images import read_image


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fïles")
    real_files.fill(folder)
    return folder


def test_every_file_gives_the_clean_picture(files):
    assert not misread(files, read_image)


def test_as_exemplar_map_and_mask_they_give_the_same_texture(cooc, files):
    def made(name):
        file = files / name
        layers = ["--swatch", "24,64", "--swatch", "136,64", "--mask", file]
        cooc("generate", file, "-o", "a.png", "--size", 64, *layers)
        cooc("train", files / "a.png", "-o", "m.cooc", "--map", f"ao={file}", "--steps", 1)
        return read_image(Path("a.png")), load_model("m.cooc").exemplar.maps["ao"]

    clean = made("a.png")
    for name in ("turned 7.webp", "turned 6 deep.tif", "tiff.exr"):
        assert max(map(difference, made(name), clean)) <= LEVEL


def test_deep_maps_of_any_size_keep_their_depth_in_a_model(save, tmp_path):
    ramp = np.tile(np.linspace(0.4, 0.41, 320, dtype=np.float32), (272, 1))[..., None]
    save_maps({"roughness": ramp, "normal": ramp.repeat(3, 2)}, tmp_path / "a.png", bits=16)
    save("a_metallic.png", np.full((1, 1), 255))
    save("a_ao.png", CLEAN[::2, ::2, 0])
    save_model(load_source(save("a_color.png", CLEAN), read_image, print), tmp_path / "m.cooc")
    maps = load_model(tmp_path / "m.cooc").exemplar.maps
    assert {image.shape[:2] for image in maps.values()} == {CLEAN.shape[:2]} and len(maps) == 5
    assert min(len(np.unique(maps[name])) for name in ("roughness", "normal")) > 150
    assert maps["metallic"].min() == 1


def test_a_cmyk_profile_is_applied(tmp_path):
    """That of a press whose inks are all grey."""
    lab = bytes(
        value for ink in np.ndindex(2, 2, 2, 2) for value in (255 - 60 * sum(ink), 128, 128)
    )
    table = b"mft1\0\0\0\0\4\3\2\0" + real_files.fixed(*np.eye(3).ravel())
    table += bytes(range(256)) * 4 + lab + bytes(range(256)) * 3
    press = real_files.packed(b"prtrCMYKLab ", {b"A2B0": table})
    Image.fromarray(CLEAN).convert("CMYK").save(tmp_path / "a.jpg", icc_profile=press)
    color = read_image(tmp_path / "a.jpg")[..., :3]
    assert np.ptp(color, axis=2).max() < 0.02 < color.std()


@pytest.mark.parametrize(
    "values",
    [(CLEAN[..., 1] > 90) * 255, CLEAN[..., 1], np.where(np.eye(128, 128) > 0, 0, 200)],
    ids=["two colours", "grey", "nearly flat"],
)
def test_a_photo_of_fewer_colours_than_k_gives_numbers(cooc, save, values):
    flat = save("flat.png", np.zeros((8, 8)))
    photo = save("photo.png", values)
    printed = cooc(
        "train", photo, "-o", "m.cooc", "--k", 8, "--steps", 6, "--map", f"ao={flat}"
    ).out
    assert "diverged" not in printed
    for source in ("m.cooc", photo):
        cooc("generate", source, "-o", "a.exr", "--size", 256, "--auto-layout")
        assert abs(read_image(Path("a.exr"))[..., :3].mean() - np.mean(values) / 255) < 0.25


@pytest.mark.parametrize(
    ("start", "named"),
    [(b"\0\0\0\x18ftypheic", "HEIC"), (b"\0\0\0\x18ftypavif", "AVIF"), (b"%!PS", "not an image")],
)
def test_what_cannot_be_read_is_named_whatever_it_is_called(tmp_path, start, named):
    (tmp_path / "a.jpg").write_bytes(start + bytes(99))
    with pytest.raises(CoocError, match=named):
        read_image(tmp_path / "a.jpg")


def test_the_preview_in_a_raw_file_does_not_pass_for_the_photo(tmp_path):
    Image.fromarray(CLEAN).save(tmp_path / "a.dng", "TIFF", tiffinfo={254: 1})
    with pytest.raises(CoocError, match="raw file"):
        read_image(tmp_path / "a.dng")


@seeded
@given(data=st.data())
def test_a_spoiled_image_is_read_or_refused(files, tmp_path, data):
    name = data.draw(st.sampled_from(sorted(os.listdir(files)))).removesuffix(".npz")
    (tmp_path / name).write_bytes(spoil(data, (files / name).read_bytes()))
    try:
        image = read_image(tmp_path / name)
        assert image.shape[2] == 4 and 0 <= image.min() <= image.max() <= 1
    except CoocError as error:
        assert str(error).isprintable()
