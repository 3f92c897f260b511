"""The patch search that repeats itself less."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Steering, Swatch, Texture, generate, load_model, photo_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import gaussian_blur
from cooc_blender.core.engines.patch.index import search_index
from cooc_blender.core.engines.patch.search import synthesize
from cooc_blender.core.engines.views import Views, harmless_views
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.support import LEVEL, SAMPLES, difference, is_rock, only_sheet
from tests.walls import wall

VARIED = Texture(size=(300, 200), vary_patches=True)


def bumps(shape=(320, 256)):
    noise = gaussian_blur(np.random.default_rng(0).standard_normal(shape, np.float32), 2)
    return (0.5 + noise / noise.std() / 8).clip(0, 1)


def grey(values):
    return np.dstack([values] * 3)


@pytest.fixture(scope="module")
def bumpy():
    height = bumps()
    down, across = np.gradient(height)
    normal = np.dstack([0.5 - 2 * across, 0.5 + 2 * down, height * 0 + 1])
    return photo_model({"color": grey(height), "normal": normal, "height": height}, structure="off")


def test_a_view_leads_back_to_the_pixel_that_it_shows():
    views, rng = Views((300, 200), tuple(range(8))), np.random.default_rng(0)
    view, xs, ys = (rng.integers(0, count, 500) for count in (8, 300, 200))
    assert np.array_equal(views.unfold(views.coordinates(view, xs, ys)), [xs, ys, view])


def test_patches_turn_only_where_that_keeps_the_grain_and_the_light(bumpy):
    lines = np.repeat(bumps((100, 800)), 8, axis=0)
    shaded = np.maximum(np.diff(bumps(), axis=0) * 8, 0) ** 2
    for _ in range(8):  # Each bright edge fades downwards.
        shaded[1:] = np.maximum(shaded[1:], 0.8 * shaded[:-1])
    found = [
        harmless_views(
            photo_model({"color": grey(one.clip(0, 1))}, structure="off").exemplar
        ).numbers
        for one in (lines, shaded)
    ]
    assert found == [(0, 1, 2, 3), (0, 1)]
    assert len(harmless_views(bumpy.exemplar).numbers) == 8
    assert search_index(photo_model({"color": wall()}), varied=True).views.numbers == (0,)


@pytest.mark.parametrize("angle", [0, 35])
def test_normals_turn_with_their_patches(bumpy, angle):
    maps = generate(bumpy, replace(VARIED, steering=Steering(angle=angle)))
    down, across = np.gradient(maps["height"][..., 0])
    for slope, channel in ((-across, 0), (down, 1)):
        assert np.corrcoef(slope.ravel(), maps["normal"][..., channel].ravel())[0, 1] > 0.9


@pytest.mark.parametrize("settings", [{}, {"steering": Steering(scale=0.7)}, {"keep_photo": True}])
def test_any_box_equals_that_part_of_the_whole(bumpy, settings):
    plan, box = plan_texture(bumpy, replace(VARIED, **settings)), Box(211, 77, 80, 61)
    assert difference(render(plan, box)["color"], render(plan)["color"][box.slices]) <= LEVEL


def test_a_rare_swatch_takes_from_more_of_the_photo(model):
    def places_in_use(texture):
        plan, analysis = (
            plan_texture(model.instant, texture),
            search_index(model, texture.vary_patches),
        )
        source = synthesize(analysis, only_sheet(plan), plan.box).source
        shares = np.unique(source.real // 32 + 1j * (source.imag // 32), return_counts=True)[1]
        return shares.sum() ** 2 / np.square(shares).sum()

    rare = Texture(base=Swatch(432, 272, (64, 64)), size=(768, 768))
    varied = replace(rare, vary_patches=True)
    assert places_in_use(varied) > 1.5 * places_in_use(rare)
    assert is_rock(generate(model.instant, varied)["color"])


def test_clean_paint_takes_no_rust_from_its_lookalikes():
    model = load_model(SAMPLES / "procedural_rusty_paint.cooc").instant
    clean = replace(VARIED, base=model.swatches["Clean paint"], size=(512, 512))
    color = generate(model, clean)["color"]
    assert (color[..., 0] > color[..., 2]).mean() < 0.003
