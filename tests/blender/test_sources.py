"""Layers that each have a source and an appearance of their own."""

import shutil

import bpy
import numpy as np
import pytest

from tests.blender.props import painted_metal
from tests.blender.scene import active, is_layer, paint, read_file, reopen, shown, sidebar_canvas
from tests.support import GUIDED_MODEL, LEVEL, MODEL, MOSSY_OAK, PHOTO, RUSTY_PAINT, difference


@pytest.fixture
def maker():
    return "sidebar"


def add_filled(path, **options):
    bpy.ops.cooc.add_photo_layer(filepath=str(path), **options)
    paint(active().layers[-1].mask, 0.5, 1)
    bpy.ops.cooc.generate()
    return active().layers[-1]


def named(key):
    return next(one.name for one in active().swatches if str(one.uid) == key)


@pytest.fixture
def bark(canvas, tmp_path):
    """A layer from a model of the artist's, in a folder of its own. Returns that file."""
    (tmp_path / "shelf").mkdir()
    add_filled(path := shutil.copy(GUIDED_MODEL, tmp_path / "shelf" / "bark.cooc"))
    return path


def regenerated():
    """The picture after it has been made anew."""
    for step in (1, -1):
        active().seed += step
        bpy.ops.cooc.generate()
    return shown()


def test_a_source_brings_its_maps_and_its_clean_and_worn_swatch():
    canvas = sidebar_canvas(model=MODEL)
    before, layer = shown(), add_filled(RUSTY_PAINT)
    assert (named(layer.clean), named(layer.swatch)) == ("Clean paint", "Deep rust")
    assert len(canvas.outputs) == 6 and is_layer(shown()[:, 36:])
    assert difference(shown()[:, :28], before[:, :28]) <= LEVEL
    add_filled(RUSTY_PAINT)
    assert len(canvas.sources) == 1, "a source is listed once"


def test_any_photo_is_a_source(canvas, tmp_path):
    photo, before = shutil.copy(PHOTO, tmp_path / "lawn.jpg"), shown()
    add_filled(photo, mode="STAIN")
    photo.unlink()
    reopen(tmp_path / "a.blend")
    layer = active().layers[-1]
    assert layer.mode == "STAIN" and np.abs(regenerated() - before)[:, 36:].mean() > 0.03


def test_clean_and_worn_can_be_swapped(canvas):
    layer = add_filled(MOSSY_OAK)
    bpy.ops.cooc.swap_wear()
    assert (named(layer.clean), named(layer.swatch)) == ("Moss", "Grey bark")
    canvas.layer_index = 0
    bpy.ops.cooc.swap_wear()
    assert (named(canvas.base), named(canvas.layers[0].swatch)) == ("Deep rust", "Clean paint")


def test_a_layer_follows_its_swatch_to_another_source(canvas):
    layer = add_filled(MOSSY_OAK)
    layer.swatch = canvas.layers[0].swatch
    bpy.ops.cooc.generate()
    assert layer.source == 0 and is_layer(shown()[:, 36:])


def test_a_missing_source_is_named_loses_nothing_and_can_be_relinked(bark, tmp_path):
    before = shown()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    moved = bark.rename(tmp_path / "shelf" / "other.cooc")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    with pytest.raises(RuntimeError, match=r"bark\.cooc is missing\. Relink"):
        bpy.ops.cooc.generate()
    bpy.ops.cooc.export(filepath=str(tmp_path / "out.png"))
    assert difference(read_file(tmp_path / "out.png"), before) == 0 == difference(shown(), before)
    (tmp_path / "jobs.toml").write_text("[[canvas]]\noutput = 'maps'")
    with pytest.raises(RuntimeError):
        bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    bpy.ops.cooc.relink_model(filepath=str(moved), source=active().layers[-1].source)
    assert difference(regenerated(), before) <= LEVEL


def test_a_retrained_source_is_found_among_its_backups(bark):
    before = shown()
    bark.rename(bark.with_suffix(".cooc1"))
    shutil.copy(MODEL, bark)
    assert difference(regenerated(), before) <= LEVEL


def test_a_folder_with_the_file_and_its_sources_can_move_to_a_farm(bark, tmp_path):
    before, farm = shown(), tmp_path / "farm"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    farm.mkdir()
    for name in ("a.blend", "shelf"):
        (tmp_path / name).rename(farm / name)
    bpy.ops.wm.open_mainfile(filepath=str(farm / "a.blend"))
    (farm / "jobs.toml").write_text("[[canvas]]\noutput = 'maps'\nlayer_masks = true")
    bpy.ops.cooc.batch(filepath=str(farm / "jobs.toml"))
    (mask,) = (farm / "maps").glob("*_layer2.png")
    assert difference(read_file(mask.with_name(mask.name.replace("_layer2", ""))), before) <= LEVEL
    assert read_file(mask)[:, :28].max() == 0 and read_file(mask)[:, 36:].mean() > 0.3


def test_an_appended_prop_brings_its_sources_and_its_original(plane, tmp_path):
    painted_metal(plane)
    bpy.ops.cooc.weather(size=(64, 64))
    add_filled(shutil.copy(GUIDED_MODEL, tmp_path / "bark.cooc"))
    before = shown()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=str(tmp_path / "a.blend" / "Object"), filename="Plane")
    bpy.context.view_layer.objects.active = bpy.data.objects["Plane"]
    assert difference(regenerated(), before) <= LEVEL
    bpy.ops.cooc.restore_original()
    assert bpy.context.object.active_material.name == "Paint"


@pytest.mark.parametrize("sidebar_size", [(256, 256)])
def test_the_appearance_of_a_layer_and_of_the_base(canvas):
    base, layer = canvas.appearance, add_filled(MOSSY_OAK).appearance
    roughness = shown(name="roughness")
    base.color, layer.color, layer.affects_roughness = (0.7, 0.1, 0.1), (0.1, 0.1, 0.6), False
    base.use_color = layer.use_color = True
    bpy.ops.cooc.generate()
    for half, wanted in zip(np.hsplit(shown(), 2), (base, layer), strict=True):
        assert np.median(half, axis=(0, 1)) == pytest.approx(wanted.color[:], abs=0.1)
    assert shown(name="roughness")[:, 144:].mean() == pytest.approx(
        roughness[:, :112].mean(), abs=0.05
    )


def test_a_canvas_of_an_earlier_edition_says_how_to_get_there():
    bpy.ops.cooc.new_canvas(size=(64, 64))
    with pytest.raises(RuntimeError, match="Use the Latest Edition"):
        bpy.ops.cooc.add_photo_layer(filepath=str(MOSSY_OAK))
    assert not active().sources
