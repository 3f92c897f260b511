"""Looks: what goes into one, its file, and what a stranger's can do."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    Appearance,
    CoocError,
    Layer,
    MeshMask,
    Texture,
    find_wear,
    generate,
    load_look,
    load_model,
    photo_model,
    save_look,
)
from cooc_blender.core.looks.look import look_of
from cooc_blender.core.looks.look_file import SHIPPED, load_label, looks_in
from cooc_blender.core.mesh.frozen_mask import BLANK
from cooc_blender.core.model.bundled import BUNDLED
from tests.solids import box
from tests.support import LEVEL, ROOT, difference

MESH, PAINT = box(), np.full((192, 192, 3), (0.2, 0.3, 0.7), np.float32)
PROP = Texture(mesh=MESH, over=PAINT)
NAMES = "Chipped", "Dusty", "Grimy", "Lichened", "Mossy", "Rusted"


@pytest.fixture(scope="module")
def rust():
    return load_model(BUNDLED / "procedural_rust.cooc")


@pytest.fixture(scope="module")
def saved(rust, tmp_path_factory):
    """A look of a bundled model and a photo, and the texture that it was saved from."""
    photo = photo_model({"color": rust.exemplar.color[::3, ::3, ::-1].copy()})
    clean, worn, _ = find_wear(rust)
    edited = replace(worn, mixing=0.3, amounts=(0.2,) + (0,) * (len(rust.palette) - 1))
    edges = MeshMask("edges", 0.6, then=[MeshMask("noise", size=0.1, seed=3, invert=True)])
    layers = [
        Layer(edited, edges, clean=clean, lift=-0.2, appearance=Appearance(color=(0.3, 0.2, 0.1))),
        Layer(
            find_wear(photo).worn, MeshMask("up", vector=(1, 0, 1)), 0.7, mode="stain", model=photo
        ),
    ]
    texture, path = (
        replace(PROP, layers=layers, age=0.8),
        tmp_path_factory.mktemp("look") / "my é.cooclook",
    )
    save_look(rust, texture, path, about="Mine")
    return path, texture


def test_a_look_gives_what_it_was_saved_from_and_carries_only_what_is_not_bundled(rust, saved):
    look = load_look(saved[0])
    wanted, found = generate(rust, saved[1]), generate(look.model, look.on(PROP))
    assert wanted.keys() == found.keys() and np.ptp(found["color"][..., 2]) > 0.3
    assert max(difference(wanted[name], found[name]) for name in found) <= LEVEL
    assert sorted(zipfile.ZipFile(saved[0]).namelist()) == [
        "header.json",
        "source/1.npy",
        "thumbnail.npy",
    ]
    name, about, thumbnail = load_label(saved[0])
    assert (name, about) == ("My é", "Mine") and thumbnail[60:130, 60:130].std(
        axis=(0, 1)
    ).max() > 0.05


def test_paint_and_what_belongs_to_one_object_stay_behind(rust):
    worn, paint = find_wear(rust).worn, np.eye(8, dtype=np.float32)
    parts, edges = MeshMask("parts", faces=[0]), MeshMask("edges", operation="subtract")
    masks = [
        paint,
        np.ones((8, 8)),
        replace(edges, paint=paint, then=[parts]),
        parts,
        replace(parts, then=[edges]),
    ]
    look = look_of(rust, replace(PROP, layers=[Layer(worn, one) for one in masks]), "Mine")
    painted, full, placed, chosen, rest = (layer.mask for layer in look.layers)
    assert painted is chosen is BLANK and full is None
    assert (placed.source, placed.paint, placed.then) == ("edges", None, [])
    assert (rest.source, rest.invert) == ("edges", True)


def test_a_base_goes_with_a_look_unless_it_is_left_out(rust):
    clean, worn, _ = find_wear(rust)
    texture = Texture(base=clean, layers=[Layer(worn, MeshMask("up"))], mesh=MESH, edition=3)
    walls = []
    for with_base in (True, False):
        look = look_of(rust, texture, "Mine", with_base)
        color = generate(look.model, look.on(PROP))["color"]
        walls.append(color[160:180].mean(axis=(0, 1)))
        assert color[60:84, 60:84, 0].mean() > 1.5 * color[60:84, 60:84, 2].mean(), "rust on top"
    assert walls[0].min() > 0.6 and walls[1] == pytest.approx(PAINT[0, 0], abs=0.01)
    with pytest.raises(CoocError, match="ages a material that is there"):
        look.on(Texture(mesh=MESH))


def test_the_shipped_looks_are_small_and_labelled():
    assert [load_label(one).name for one in looks_in(SHIPPED)] == list(NAMES)
    assert all(load_label(one).about and one.stat().st_size < 150_000 for one in looks_in(SHIPPED))
    files = {path for name in NAMES for path in load_look(name).files.values()}
    assert all(one.name.startswith("procedural_") for one in files)
    with pytest.raises(CoocError, match="Did you mean 'Rusted'"):
        load_look("rustedd")


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_look_ages_a_box_and_leaves_it_known(name):
    look, walls = load_look(name.lower()), np.s_[144:]
    new, aged = (generate(look.model, look.on(replace(PROP, age=one)))["color"] for one in (0, 1))
    changed = np.abs(aged - PAINT).max(axis=2)
    assert difference(new, PAINT) <= LEVEL
    assert (changed > 0.1).mean() > 0.02 and (changed[walls] < 0.15).mean() > 0.5


def test_the_first_version_of_the_file_keeps_its_meaning():
    look = load_look(ROOT / "tests" / "fixtures" / "v3" / "first.cooclook")
    grown, stained, waiting = look.layers
    assert (look.name, look.about, look.age, look.base) == ("First", "A fixture", 0.75, None)
    assert [(one.source, one.operation, one.amount) for one in grown.mask.chain] == [
        ("edges", "multiply", 0.625), ("noise", "multiply", 0.5), ("ao", "subtract", 0.25)
    ]  # fmt: skip
    assert (grown.lift, grown.swatch.mixing, grown.appearance.scale) == (-0.25, 0.5, 2)
    assert (stained.mode, stained.mask.origin, stained.appearance.color) == (
        "stain",
        "chips",
        (0.5, 0.25, 0),
    )
    assert waiting.mask is BLANK and len(look.models) == 2 and len(look.files) == 1


def rewritten(path, target, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        header = json.loads(old.read("header.json"))
        change(header)
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "header.json" else old.read(name))
    return target


def first_mask(header):
    return header["layers"][0]["masks"][0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda one: one.update(version=2), "newer Cooc"),
        (lambda one: first_mask(one).update(source="image"), "newer Cooc"),
        (lambda one: first_mask(one).update(amount="__import__('os').abort()"), "damaged"),
        (lambda one: first_mask(one).update(amount=float("nan")), "damaged"),
        (lambda one: first_mask(one).update(amount=7), "amount of a mask is 7"),
        (lambda one: one["layers"][0]["swatch"].update(center=[1e6, 0]), "outside"),
        (lambda one: one["layers"][0].update(source=-1), "layer 1. The source is -1"),
        (lambda one: one["layers"][0].update(mode="run"), "no mode called"),
        (lambda one: one.update(layers=one["layers"] * 40), "number of layers"),
        (lambda one: one["sources"][0].update(bundled="../samples/willow.cooc"), "lacks: update"),
        (lambda one: one["sources"][0].update(bundled=None), "damaged"),
        (lambda one: one.pop("about"), "its header. The key 'about' is missing"),
        (lambda one: one.update(version="1"), "'version' is \"1\": write a whole number"),
        (lambda one: one.update(age=True), "'age' is true: write a number"),
        (lambda one: one["layers"][1].update(opacty=1), "layer 2. .* Did you mean 'opacity'"),
        (lambda one: one["layers"][1].update(swatch=None), "layer 2. The key 'swatch' is null"),
        (lambda one: one["layers"][0]["clean"].update(size=[]), "clean swatch. .* needs 2 items"),
        (lambda one: first_mask(one).update(source="edge"), "layer 1, mask 1. .* mean 'edges'"),
        (lambda one: first_mask(one).update(operation="divide"), "one of: add, multiply, subtract"),
    ],
)
def test_a_strangers_look_is_checked(saved, tmp_path, change, cause):
    with pytest.raises(CoocError, match=cause):
        load_look(rewritten(saved[0], tmp_path / "bad.cooclook", change))


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"mine/header.json": b"{}"}, "it has no header.json at its top level"),
        ({"header.json": b'{\n"age": 0,75}'}, "line 2 of its header.json is not valid JSON"),
        ({"header.json": b'{"name": "\xe9"}'}, "its header.json is not in UTF-8"),
    ],
)
def test_a_look_that_was_zipped_again_wrongly_says_how(tmp_path, members, cause):
    with zipfile.ZipFile(tmp_path / "mine.cooclook", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    with pytest.raises(CoocError, match=cause):
        load_look(tmp_path / "mine.cooclook")


def test_other_files_are_told_from_looks(saved, rust, tmp_path):
    (tmp_path / "short.cooclook").write_bytes(saved[0].read_bytes()[:3000])
    (tmp_path / "empty.cooclook").touch()
    for call, cause in (
        (lambda: load_look(tmp_path / "empty.cooclook"), "it is empty"),
        (lambda: load_look(tmp_path / "short.cooclook"), "it is cut short"),
        (lambda: load_look(tmp_path / "short.cooclook"), "damaged or is not a Cooc look"),
        (lambda: load_look(BUNDLED / "willow.cooc"), "is a model, and not a look"),
        (lambda: load_model(saved[0]), "is a look, and not a model"),
        (lambda: save_look(rust, saved[1], tmp_path / "a.cooc"), "end its name in .cooclook"),
        (lambda: save_look(rust, PROP, tmp_path / "a.cooclook"), "add a layer first"),
    ):
        with pytest.raises(CoocError, match=cause):
            call()
