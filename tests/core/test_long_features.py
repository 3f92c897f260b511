"""What runs through a photo runs on, nothing gives the synthesis away, and large areas vary."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Layer, Steering, Swatch, Texture, generate, load_model, photo_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import gaussian_blur
from cooc_blender.core.exemplar.statistics import Palette
from cooc_blender.core.layout.collage import WHOLE_PIECE, collage, even_collage, stratify
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.flat import render_sheet, sketch_sheet
from cooc_blender.core.render.render import render
from tests.large_photos import blobs, grainy, marble, planks
from tests.meshes import on_wall, sheet
from tests.support import LEVEL, SAMPLES, difference


@pytest.fixture(scope="module")
def boards():
    return photo_model({"color": planks()}, feature_size=256)


def running(color):
    """The share of the contrast that runs from the top of an image to its bottom."""
    smooth = gaussian_blur(color, 1.5)
    return float(smooth.mean(axis=0).var(axis=0).sum() / smooth.var(axis=(0, 1)).sum())


def base_sheet(model, texture):
    (found,) = plan_texture(model, texture).base.sheets[0].values()
    return found


def test_planks_run_on_in_a_new_order_and_tile(boards):
    first, second = (
        generate(boards, Texture(size=(500, 1400), seed=one))["color"] for one in (0, 1)
    )
    assert min(running(first), running(second)) > 0.95 * running(planks()) > 0.8
    assert np.abs(first.mean(axis=0) - second.mean(axis=0)).mean() > 0.04
    assert np.abs(first[0] - first[-1]).mean() < 1.3 * np.abs(first[1] - first[0]).mean()
    older = photo_model({"color": planks()}, structure="off")
    assert running(generate(older, Texture(size=(500, 700), edition=2))["color"]) < 0.7


@pytest.mark.parametrize(
    ("photo", "settings", "turned"),
    [
        ({"angle": 3}, {}, False),
        ({"angle": 90}, {}, True),
        ({"even": True}, {}, False),
        ({}, {"steering": Steering(angle=90, scale=0.8)}, True),
        ({}, {"base": Swatch(300, 300)}, False),
    ],
)
def test_they_do_so_however_they_lie(photo, settings, turned):
    model = photo_model({"color": planks(**photo)}, feature_size=256)
    color = generate(model, Texture(size=(512, 512), **settings))["color"]
    assert running(color.swapaxes(0, 1) if turned else color) > 0.75


def test_they_run_on_over_a_surface_and_under_a_blend_layer(boards):
    mask = np.zeros((8, 8), np.float32)
    mask[3:5] = 0.3
    layers = [Layer(Swatch(300, 300), mask, opacity=0.3, mode="blend")]
    color = generate(boards, Texture(size=(384, 384), mesh=sheet(on_wall), layers=layers))["color"]
    assert running(color[24:-24, 24:-24]) > 0.75


def test_any_part_of_them_can_be_made_alone_and_a_stroke_is_followed(boards):
    found = base_sheet(boards, texture := Texture(size=(400, 300)))
    whole, box = render_sheet(boards, found, found.box), Box(131, 77, 100, 90)
    assert difference(render_sheet(boards, found, box), whole[box.slices]) <= LEVEL
    mask = np.zeros((8, 64), np.float32)
    texture = replace(texture, size=(2400, 64), layers=[Layer(Swatch(90, 90), mask, mode="blend")])
    region, shown = DirtyRegion(plan_texture(boards, texture)), np.zeros((64, 2400, 3), "f4")
    for value in (0, 1):
        mask[:, 10:13] = value
        region.retarget(stack := plan_texture(boards, texture))
        while region.remaining:
            for box, maps in region.render_some():
                shown[box.slices] = maps["color"]
    assert difference(shown, render(stack)["color"]) <= LEVEL


def test_the_bands_of_marble_are_long():
    def length(color):
        """How alike the picture is to itself 100 pixels along, where it has wandered a little."""
        grey = gaussian_blur(color[..., 0] - color[..., 0].mean(), 2)
        pieces = grey[32:-32, :-100:20].reshape(-1, 64, grey[:, :-100:20].shape[1])
        moved = (
            np.roll(grey, one, 0)[32:-32, 100::20].reshape(pieces.shape)
            for one in range(-24, 25, 2)
        )
        return np.mean(np.max([(pieces * one).mean(axis=1) for one in moved], axis=0)) / grey.var()

    models = [photo_model({"color": marble()}, edition=one, structure="off") for one in (3, 2)]
    new, old = (generate(model, Texture(size=(768, 768), edition=2))["color"] for model in models)
    assert models[0].runs.wander and length(new) > 0.85 * length(marble()) > length(old) * 0.9


def test_an_even_photo_has_no_runs():
    assert (
        photo_model({"color": grainy(0.5 + 0.1 * blobs(384, 5)[..., None] + np.zeros(3))}).runs
        is None
    )


def test_mirrored_patches_do_not_meet_in_butterflies():
    model = photo_model({"color": grainy(0.5 + 0.12 * blobs(512, 4)[..., None] + np.zeros(3))})
    texture = Texture(size=(768, 768), edition=3)

    def butterflies(found):
        trace = sketch_sheet(model, found, found.box).trace
        x, y, view = trace.views.unfold(trace.at[::8, ::8])
        mirrored = (view[:, 4:] != view[:, :-4]) & (
            np.hypot(x[:, 4:] - x[:, :-4], y[:, 4:] - y[:, :-4]) < 12
        )
        return mirrored.mean()

    found = base_sheet(model, texture)
    assert butterflies(found) < 0.3 * butterflies(replace(found, sourcing=None))


def test_the_chips_near_clean_paint_do_not_come_back_again_and_again(rusty_paint):
    texture = Texture(base=rusty_paint.swatches["Clean paint"], size=(1280, 1024), edition=3)
    found = base_sheet(rusty_paint, texture).guide.sheet
    rust = gaussian_blur(rusty_paint.exemplar.color @ np.array([1, -1, 0], "f4"), 2) > 0

    def most_often(one):
        trace = sketch_sheet(rusty_paint.instant, one, one.box).trace
        x, y, _ = trace.views.unfold(trace.at)
        flat = (y.astype(int) * rust.shape[1] + x.astype(int)).ravel()
        return np.bincount(flat, minlength=rust.size)[rust.ravel()].max()

    assert most_often(found) <= 2 and most_often(replace(found, sourcing=None)) >= 4


def test_equally_bright_pieces_are_ranked_alike_by_every_numpy():
    places = np.arange(600)
    ranks = stratify(places % 3 * 0.5, np.array(0)) * 600
    assert ranks == pytest.approx(places % 3 * 200 + places // 3)


def test_an_area_as_large_as_the_photo_draws_on_most_of_it():
    counts = np.zeros((16, 16, 2, 2), np.float32)
    counts[..., 0, 0], counts[..., 1, 1] = np.arange(256).reshape(16, 16) + 1, 100
    palette, size = Palette(np.eye(2, 3, dtype="f4"), np.ones((2, 3), "f4")), (512, 512)
    even, chance = (
        np.mean([len(np.unique(make((seed, 0))[..., 0, 0])) for seed in range(8)])
        for make in (
            lambda key: even_collage(counts, palette, size, key, 1),
            lambda key: collage(counts, palette, size, WHOLE_PIECE, key),
        )
    )
    assert even > 0.7 * 256 and even > 1.3 * chance


@pytest.mark.parametrize("mesh", [None, sheet(on_wall)])
def test_a_large_wall_varies_from_afar_as_much_as_its_variation_says(mesh):
    wall = load_model(SAMPLES / "old_wall.cooc")
    small = photo_model({"color": wall.exemplar.color[:160, :160]}, structure="off")
    wide = {"density": 700 / np.ptp(mesh.points, axis=0).max()} if mesh else {"span": 700}

    def far(variation):
        texture = Texture(
            base=Swatch(80, 80), size=(192, 192), mesh=mesh, variation=variation, edition=3, **wide
        )
        return gaussian_blur(generate(small, texture)["color"][..., 1], 10)[16:-16, 16:-16].std()

    even, usual, strong = map(far, (0, 1, 2))
    assert 2 * even < usual < 0.7 * strong
    assert plan_texture(small, Texture(size=(160, 160), edition=3)).drift is None
