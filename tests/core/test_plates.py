"""Plates: pictures that no mask shapes. Charts share them, and they are kept."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Layer, MeshMask, Swatch, Texture, generate, load_model
from cooc_blender.core.base import disk_cache
from cooc_blender.core.base.store import Store
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import Planner, plan_texture
from cooc_blender.core.render import flat, plate_tiles
from cooc_blender.core.render.blocks import forget_blocks
from cooc_blender.core.render.films import Films
from cooc_blender.core.render.render import render
from scripts.shapes import loose_cards
from tests.meshes import on_ball, on_cylinder, sheet
from tests.support import GRASS, ROCK, SAMPLES

GROWN = Texture(
    base=Swatch(*GRASS), layers=[Layer(Swatch(*ROCK), opacity=0.5)], size=(256, 256), edition=3
)


@pytest.fixture
def made(monkeypatch, tmp_path):
    """The number of pixels in each box that an engine makes for a plate or a square."""
    areas, render_sheet = [], flat.render_sheet

    def counting(model, sheet, box, *more):
        areas.append(box.width * box.height)
        return render_sheet(model, sheet, box, *more)

    for module in (plate_tiles, flat):
        monkeypatch.setattr(module, "render_sheet", counting)
    monkeypatch.setenv("COOC_CACHE", str(tmp_path))
    forget_blocks()
    return areas


def test_a_store_drops_what_was_used_longest_ago():
    store = Store(250)
    for key in "abac":
        store.get(key, lambda: np.zeros(100, np.uint8))
    assert [store.find(key) is None for key in "abc"] == [False, True, False]
    assert len(store.get("too large", lambda: np.zeros(300, np.uint8))) == 300


def test_pictures_are_kept_between_runs_and_props_and_nothing_relies_on_that(model, made, tmp_path):
    texture = replace(GROWN, mesh=sheet(on_cylinder), density=100)
    first = generate(model, texture)["color"]
    for damage in (False, True):
        for path in tmp_path.iterdir() if damage else ():
            path.write_bytes(path.read_bytes()[:-9] + b"not whole")
        forget_blocks()
        made.clear()
        assert np.array_equal(generate(model, texture)["color"], first) and bool(made) == damage
    assert disk_cache.size() > 10**6

    one, other = (replace(GROWN, mesh=loose_cards(count), density=1100) for count in (1, 4))
    generate(model, one)
    made.clear()
    generate(model, other)
    assert sum(made) < 0.1 * 1024**2


def test_the_cost_does_not_grow_with_the_number_of_charts(model, made):
    areas = []
    for count in (1, 900):
        forget_blocks()
        disk_cache.clear()
        stack = plan_texture(model, replace(GROWN, size=(512, 512), mesh=loose_cards(count)))
        made.clear()
        cards = render(stack)["color"][2:15, :510].reshape(13, 30, 17, 3)[:, :, 2:15]
        areas.append(sum(made))
    assert areas[1] < 1.5 * areas[0] and "atlas" not in vars(stack.surface)
    assert len({card.tobytes() for card in cards.swapaxes(0, 1)}) == 30


@pytest.mark.parametrize("ground", ["plate", "blend"])
@pytest.mark.parametrize("mesh", [None, sheet(on_ball)], ids=["square", "surface"])
def test_edits_of_a_mask_need_no_engine_and_leave_other_layers_alone(
    model, made, monkeypatch, mesh, ground
):
    shape = MeshMask("low") if mesh else np.full((4, 4), 0.4)
    layers = [Layer(Swatch(*ROCK), shape, mode="grow", lift=lift) for lift in (0, 0.2, 0.4)]
    layers[1] = replace(layers[1], mask=np.full((256, 768), 0.1))
    under = [Layer(Swatch(*ROCK), np.eye(4), mode="blend")] * (ground == "blend")
    texture, planner = replace(GROWN, size=(768, 256), mesh=mesh), Planner(model)
    color, films, make = np.zeros((256, 768, 3)), [], Films._make
    monkeypatch.setattr(Films, "_make", lambda *given: films.append(given[1]) or make(*given))

    def plan():
        return plan_texture(model, replace(texture, layers=[*under, *layers]), planner)

    def edit():
        made.clear()
        films.clear()
        dirty.retarget(plan())
        before, share = color.copy(), dirty.remaining
        while dirty.remaining:
            for box, maps in dirty.render_some():
                color[box.slices] = maps["color"]
        return share, (color != before).any(axis=2)

    dirty = DirtyRegion(plan())
    edit()
    layers[1].mask[100:120, 100:120] = 1
    share, changed = edit()
    assert not made and [one.lift for one in films] == [0.2] and 0 < share < 0.05
    assert changed[100:120, 100:120].mean() > 0.3 and changed.sum() == changed[99:121, 99:121].sum()
    layers[1] = replace(layers[1], opacity=0.5)
    edit()
    assert not made and {one.lift for one in films} == {0.2}
    assert np.abs(color - render(dirty.stack)["color"]).max() < 1e-3


def test_a_band_that_closes_shows_no_step_where_its_ends_meet(model):
    mesh = sheet(on_cylinder, 48, 2, (0, 0), (1, 1))
    stack = plan_texture(model, replace(GROWN, layers=[], size=(768, 384), mesh=mesh))
    assert stack.surface.charts.periods.any()
    grey = render(stack)["color"].mean(axis=2)
    steps = np.abs(grey - np.roll(grey, 1, axis=1)).mean(axis=0)
    assert steps.max() < 1.3 * steps.mean() and steps.min() > 0.7 * steps.mean()


@pytest.mark.parametrize("bulge", [0, 0.8])
def test_courses_run_level_all_the_way_round(bulge):
    def position(s, t):
        x, y, z = on_cylinder(s, t)
        return x * (1 + bulge * t * (1 - t)), y * (1 + bulge * t * (1 - t)), z

    wall = load_model(SAMPLES / "stone_wall.cooc")
    mesh = sheet(position, 32, 8, (0, 0), (1, 1))
    grey = generate(wall, Texture(size=(1024, 320), mesh=mesh, density=160, edition=3))["color"]
    profiles = grey.reshape(320, 8, -1).mean(axis=2)
    wave = np.exp(2j * np.pi * abs(wall.lattice[0]) * np.arange(320)) @ (
        profiles - profiles.mean(0)
    )
    assert np.abs(np.angle(wave / wave.mean())).max() < 0.8


def test_a_far_smaller_size_does_not_alias(model):
    texture = Texture(base=Swatch(*ROCK), mesh=loose_cards(1), density=512, edition=3)
    fine, coarse = (generate(model, replace(texture, size=(n, n)))["color"] for n in (512, 32))
    means = fine.reshape(32, 16, 32, 16, 3).mean(axis=(1, 3))
    assert (
        np.abs(coarse - means)[2:-2, 2:-2].mean() < 0.35 * np.abs(fine[8::16, 8::16] - means).mean()
    )
