import os
import struct
import subprocess
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, pixels, shown
from tests.support import LEVEL, ROOT, difference, misread


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Writing them takes libraries that only the project's own Python has."""
    folder, python = tmp_path_factory.mktemp("fïles"), os.environ["COOC_TEST_PYTHON"]
    subprocess.run([python, "-m", "tests.real_files", folder], cwd=ROOT, check=True)
    return folder


def test_every_file_gives_the_clean_picture(files, addon):
    assert not misread(files, addon("support.images").read_image)
    assert not bpy.data.images


def test_as_photo_mask_and_control_they_give_the_same_canvas(files):
    def made(name):
        path = str(files / name)
        bpy.ops.cooc.open_photo(filepath=path, new_canvas=False)
        bpy.ops.cooc.new_canvas(size=(96, 96))
        bpy.ops.cooc.open_mask(filepath=path)
        for control in ("BRIGHTNESS", "TIMING"):
            bpy.ops.cooc.open_control_image(filepath=path, control=control)
        bpy.ops.cooc.generate()
        return shown(), pixels(active().layers[0].mask), pixels(active().morph.timing)

    clean = made("a.png")
    for name in ("turned 7.webp", "turned 6 deep.tif", "tiff.exr"):
        assert max(map(difference, made(name), clean)) <= LEVEL


def test_a_deep_control_image_keeps_its_depth(canvas, files, addon):
    bpy.ops.cooc.open_control_image(filepath=str(files / "deep grey.png"), control="TIMING")
    assert len(np.unique(addon("support.images").read_mask(canvas.morph.timing))) > 1000


def test_images_that_blender_has_opened_are_the_same_mask_at_any_depth(files, addon):
    shallow, deep = (bpy.data.images.load(str(files / n)) for n in ("alpha.png", "deep alpha.png"))
    assert difference(*map(addon("support.images").read_mask, (shallow, deep))) < 2 * LEVEL


def test_a_profile_that_cannot_be_applied_gets_a_warning(files, capfd):
    bpy.ops.cooc.open_photo(filepath=str(files / "broken profile.png"), new_canvas=False)
    assert "colours may be off" in capfd.readouterr().out


def test_what_cannot_be_read_is_refused_with_the_reason(files, tmp_path):
    whole, path = (files / "a.png").read_bytes(), Path(tmp_path / "photo.jpg")
    for content, reason in (
        (b"\0\0\0\x18ftypheic" + bytes(99), "HEIC"),
        ((files / "turned 1.jpg").read_bytes()[:9000], "cut short"),
        (whole[:16] + struct.pack(">II", 30_000, 30_000) + whole[24:], "200 megapixels"),
        (whole[:60] + bytes(500) + whole[560:], "damaged"),
    ):
        path.write_bytes(content)
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.cooc.open_photo(filepath=str(path))
    assert not bpy.data.materials and not bpy.data.images
