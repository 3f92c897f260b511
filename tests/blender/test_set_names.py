"""A material set whose file is only called `color` is named after its folder."""

import shutil

import bpy
import pytest

from tests.support import PHOTO


@pytest.fixture
def color(tmp_path):
    (tmp_path / "Old Lawn").mkdir()
    return shutil.copy(PHOTO, tmp_path / "Old Lawn" / f"color{PHOTO.suffix}")


@pytest.mark.parametrize("even_light", [0, 1])
def test_open_photo(color, tmp_path, even_light):
    bpy.ops.cooc.open_photo(
        filepath=str(color), new_canvas=False, max_size=128, even_light=even_light
    )
    assert len(list((tmp_path / "models").glob("Old?Lawn*.cooc"))) == 1


def test_training_goes_on_with_a_model_that_is_named_after_the_file(addon, color):
    path_for = addon("features.training.learning").model_path_for
    fresh = path_for(color, "quick")
    assert addon("data.library").model_label(fresh) == "Old Lawn"
    earlier = fresh.with_stem(f"color{fresh.stem[-7:]}")
    earlier.parent.mkdir(exist_ok=True)
    earlier.touch()
    assert path_for(color, "quick") == earlier
