"""A generator that dresses a guide from the patch search."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Morph,
    Ramp,
    Steering,
    Swatch,
    Texture,
    generate,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import gaussian_blur
from cooc_blender.core.exemplar.bands import scramble
from cooc_blender.core.model.model_file import file_version, save_model
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.flat import render_sheet
from cooc_blender.core.render.render import render
from tests.meshes import on_ball, sheet
from tests.support import GUIDED_MODEL, LEVEL, SAMPLES, difference, only_sheet, seam_strength
from trainer.evaluation.measures import best_match, correlation, fine_detail

BARK, MOSS = Swatch(48, 96, (64, 128)), Swatch(160, 96, (48, 128))
PLAIN = Texture(base=BARK, size=(256, 192))


@pytest.fixture(scope="module")
def guided():
    """It is steerable, and has a normal map."""
    return load_model(GUIDED_MODEL)


def detail(model, texture, name="color"):
    return fine_detail(generate(model, texture)[name])


def test_the_gaussian_blur_equals_the_literal_sum():
    image, near = np.random.default_rng(0).random((40, 50), np.float32), np.arange(-5, 6)
    weights = np.exp(-(near[:, None] ** 2 + near**2) / 8)
    literal = (image[15:26, 20:31] * weights).sum() / weights.sum()
    assert gaussian_blur(image, 2)[20, 25] == pytest.approx(literal, abs=1e-5)
    assert difference(gaussian_blur(image * 0 + 0.5, 9), 0.5) < 1e-5


def test_the_bands_say_where_detail_lies_and_not_how_strong_or_bright_it_is(guided):
    color = guided.exemplar.color
    usual, faint = (photo_model({"color": one}).bands for one in (color, 0.4 + 0.5 * color))
    assert usual.shape == (*color.shape[:2], 4)
    assert np.corrcoef(usual[..., ::2].ravel(), faint[..., ::2].ravel())[0, 1] > 0.99
    assert faint[..., 0].std() == pytest.approx(usual[..., 0].std(), rel=0.03)


def test_noise_bands_have_the_grain_and_not_the_shapes(guided):
    noise = scramble(guided.bands)
    assert abs(correlation(noise, guided.bands)) < 0.1
    assert noise.std(axis=(0, 1)) == pytest.approx(guided.bands.std(axis=(0, 1)), rel=0.2)


@pytest.mark.parametrize(
    "texture",
    [
        Texture(size=(301, 203), seed=4),
        Texture(size=(300, 200), tile=False, photo_shapes=0.5),
        Texture(size=(300, 200), steering=Steering(angle=Ramp("wave", -40, 40), scale=1.3)),
        Texture(size=(300, 200), mesh=sheet(on_ball)),
        replace(PLAIN, size=(300, 200), layers=[Layer(MOSS, np.eye(6), crispness=0.9, lift=0.5)]),
    ],
)
def test_any_box_equals_that_part_of_the_whole(guided, texture):
    plan = plan_texture(guided, texture)
    whole = render(plan)
    for box in (Box(0, 0, 33, 47), Box(131, 77, 90, 61), Box(259, 150, 41, 50)):
        for name, part in render(plan, box).items():
            assert difference(part, whole[name][box.slices]) <= LEVEL


@pytest.mark.parametrize("mesh", [None, sheet(on_ball)], ids=["square", "surface"])
@pytest.mark.parametrize("engine", ["generator", "patches"])
def test_any_box_equals_that_part_with_the_sidebars_defaults(rusty_paint, engine, mesh):
    model = rusty_paint if engine == "generator" else rusty_paint.instant
    base, layer = model.swatches["Clean paint"], model.swatches["Deep rust"]
    layers = [Layer(layer, np.eye(4), crispness=0.9, lift=-0.3)]
    texture = Texture(base=base, layers=layers, size=(203, 150), mesh=mesh, vary_patches=True)
    plan, whole = plan_texture(model, texture), generate(model, texture)
    for box in (Box(0, 0, 33, 47), Box(71, 37, 90, 61), Box(162, 100, 41, 50)):
        parts = render(plan, box)
        assert len(parts) == 6
        assert all(difference(parts[name], whole[name][box.slices]) <= LEVEL for name in parts)


@pytest.mark.parametrize("size", [(256, 192), (203, 157)])
def test_it_tiles_at_any_size(guided, size):
    plan = plan_texture(guided, replace(PLAIN, size=size))
    once, beyond = (
        render_sheet(guided, only_sheet(plan), Box(*at, *size)) for at in ((0, 0), size)
    )
    assert difference(once, beyond) <= LEVEL
    assert seam_strength(once[..., :3]) < 1.4


@pytest.mark.parametrize("name", ["color", "normal"])
def test_every_map_has_the_photos_shapes_until_the_guide_is_weakened(guided, name):
    photo, matches, contrasts = fine_detail(guided.exemplar.maps[name]), [], []
    photo = np.hstack([photo, photo[:, ::-1] * ((-1, 1, 1) if name == "normal" else 1)])
    photo = np.vstack([photo, photo[::-1] * ((1, -1, 1) if name == "normal" else 1)])
    for strength in (1, 0.5, 0):
        made = detail(guided, replace(PLAIN, photo_shapes=strength), name)
        squares = [made[y : y + 24, x : x + 24] for y in (20, 80, 140) for x in (20, 120, 200)]
        matches.append(np.quantile([best_match(one, photo) for one in squares], 0.75))
        contrasts.append(made.std())
    assert matches[0] > 0.75 and matches[0] > matches[1] > matches[2] and matches[2] < 0.5
    assert min(contrasts) > 0.75 * max(contrasts), "a weaker guide is no blur"


def test_seeds_give_other_details(guided):
    assert correlation(detail(guided, PLAIN), detail(guided, replace(PLAIN, seed=1))) < 0.2


@pytest.mark.parametrize("settings", [{}, {"crispness": 0.4}, {"travel": 2}])
def test_a_morph_keeps_its_shapes_while_the_material_changes(guided, settings):
    planner = morph_planner(
        guided, Morph(stops=[PLAIN, replace(PLAIN, base=MOSS)], frames=3, **settings)
    )
    first, middle, last = (render(planner.frame(n))["color"] for n in (1, 2, 3))
    assert difference(first, generate(guided, PLAIN)["color"]) <= LEVEL
    assert np.abs((first - last).mean(axis=(0, 1))).max() > 0.02
    assert min(correlation(fine_detail(first), fine_detail(one)) for one in (middle, last)) > 0.8


def test_a_soft_morph_from_paint_to_rust_goes_by_even_steps():
    model = load_model(SAMPLES / "procedural_rusty_paint.cooc")
    names = "Clean paint", "Deep rust"
    stops = [Texture(base=model.swatches[name], size=(256, 256)) for name in names]
    planner = morph_planner(model, Morph(stops=stops, frames=9))
    frames = [render(planner.frame(number))["color"] for number in range(1, 10)]
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() <= 1.5 * steps.mean()


def test_behind_a_crisp_front_each_stop_has_its_own_shapes(guided):
    stops = [PLAIN, replace(PLAIN, base=MOSS)]
    planner = morph_planner(guided, Morph(stops=stops, frames=4, crispness=0.9, repeat="loop"))
    for number, stop in zip((1, 3), stops, strict=True):
        frame = render(planner.frame(number))["color"]
        assert correlation(fine_detail(frame), detail(guided, stop)) > 0.95


@pytest.mark.parametrize(
    ("change", "stay"),
    [
        ({"base": replace(BARK, mixing=0.6)}, True),
        ({"variation": 0.3, "travel": 0.8}, True),
        ({"layers": [Layer(MOSS, animated=True)]}, True),
        ({"layers": [Layer(MOSS)]}, False),
    ],
)
def test_what_takes_keyframes_leaves_the_shapes_in_place(guided, change, stay):
    alike = correlation(detail(guided, PLAIN), detail(guided, replace(PLAIN, **change)))
    assert alike > 0.8 if stay else alike < 0.4


@pytest.mark.parametrize("mesh", [None, sheet(on_ball)])
@pytest.mark.parametrize("crispness", [0, 0.9])
def test_a_stroke_shows_as_a_draft_and_then_settles(guided, crispness, mesh):
    size, mask = (768, 512) if mesh else (2048, 64), np.zeros((16, 16))
    texture = Texture(
        base=BARK, layers=[Layer(MOSS, mask, crispness=crispness)], size=size, mesh=mesh
    )
    plan = plan_texture(guided, texture)
    shown, dirty = render(plan)["color"], DirtyRegion(plan, shown=True)
    rows = (7, 9) if mesh else (0, 16)
    mask[slice(*rows), 7:9] = 1
    stroke = Box(size[0] * 7 // 16, size[1] * rows[0] // 16, size[0] // 8, 64).slices
    dirty.retarget(plan_texture(guided, texture))
    final = render(dirty.stack)["color"]

    def error():
        """Of the stroke's mean colour, which is all that a draft has in common with the last."""
        return np.abs((shown - final)[stroke].mean(axis=(0, 1))).sum()

    at_first = error()
    assert dirty.urgent and (mesh or dirty.remaining < 0.8)
    while dirty.urgent:
        for box, maps in dirty.render_some():
            shown[box.slices] = maps["color"]
    assert error() < at_first / 2 and difference(shown[stroke], final[stroke]) > LEVEL
    while dirty.remaining:
        for box, maps in dirty.render_some():
            shown[box.slices] = maps["color"]
    assert difference(shown, final) <= LEVEL


def test_only_photo_detail_needs_the_second_version_of_the_format(guided, model, tmp_path):
    assert [(one.detail, file_version(one)) for one in (guided, model, model.instant)] == [
        ("photo", 2),
        ("invented", 1),
        (None, 1),
    ]
    save_model(guided, tmp_path / "a.cooc")
    assert load_model(tmp_path / "a.cooc").id == guided.id


def test_the_strength_is_checked_and_means_nothing_to_invented_detail(guided, model):
    with pytest.raises(CoocError, match="photo's shapes"):
        generate(guided, replace(PLAIN, photo_shapes=2))
    plans = (plan_texture(model, replace(PLAIN, photo_shapes=one)) for one in (0, 1))
    assert len({plan.fingerprint for plan in plans}) == 1
