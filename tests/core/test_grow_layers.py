"""Grow layers, whose pictures are made once and whose mask only moves a threshold."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    MeshMask,
    Morph,
    Ramp,
    Steering,
    Swatch,
    Texture,
    auto_layout,
    find_subtextures,
    generate,
    load_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import binomial_blur, resize
from cooc_blender.core.exemplar.flow import dominant_direction
from cooc_blender.core.grow.modes import layer_mode
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from cooc_blender.core.stack import formula
from tests.meshes import halves, on_cylinder, on_wall, sheet
from tests.support import (
    GRASS,
    LEVEL,
    MOSSY_OAK,
    ROCK,
    SAMPLES,
    angle_between,
    difference,
    seam_strength,
)

PAINT, RUST, CHIPS = (Swatch(x, y, (192, 192)) for x, y in ((96, 96), (544, 544), (176, 384)))
CLEAN = Texture(base=PAINT, size=(320, 288), edition=3)
WALL = sheet(on_wall, 2, 2, (0, 0), (1, 1))
MAPPINGS = {"square": {}, "surface": {"mesh": sheet(on_cylinder), "density": 80}}


@pytest.fixture(params=["generator", "instant"])
def either(request, rusty_paint):
    return rusty_paint if request.param == "generator" else rusty_paint.instant


def rusted(mask=None, on=CLEAN, **settings):
    return replace(on, layers=[Layer(RUST, mask, **settings)])


def rust(maps):
    return maps["color"][..., 0] > maps["color"][..., 2] + 0.1


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def largest_difference(a, b):
    return max(difference(a[name], b[name]) for name in a)


def test_the_stages_are_laid_over_one_another():
    reveals, mattes, colors = np.random.default_rng(0).random((3, 3, 50))
    expected = below = np.full(50, 0.3)
    for shown, matte, color in zip(reveals, mattes, colors, strict=True):
        expected = expected + (color - expected) * shown * matte
    weights, alpha = formula.stack_up(list(reveals), list(mattes))
    assert below * (1 - alpha) + (weights * mattes * colors).sum(axis=0) == pytest.approx(expected)


def test_it_goes_from_the_base_to_the_worn_swatch_in_all_maps(either):
    base, worn = (generate(either, replace(CLEAN, base=one)) for one in (PAINT, RUST))
    assert largest_difference(generate(either, rusted(opacity=0)), base) == 0
    full = generate(either, rusted())
    alike = [np.abs(full[name] - worn[name]).max(axis=2) < LEVEL for name in worn]
    assert np.all(alike, axis=0).mean() > 0.97 and len(worn) == 6, "but for its specks of paint"


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_chips_only_ever_grow_and_cover_as_much_as_the_mask_says(either, mapping):
    def rusts_of(seed):
        on = replace(CLEAN, seed=seed, **MAPPINGS[mapping])
        return [rust(generate(either, rusted(on=on, opacity=one))) for one in amounts]

    amounts = np.linspace(0, 1, 11)
    rusts = np.hstack([rusts_of(seed) for seed in range(3)])
    assert rusts.mean(axis=(1, 2)) == pytest.approx(amounts, abs=0.14)
    assert (rusts[:-1] & ~rusts[1:]).mean(axis=(1, 2)).max() < 0.01


def test_the_first_chips_come_with_the_photos_pale_rims(rusty_paint):
    def pale_and_rusty(texture):
        maps = generate(rusty_paint, texture)
        return (maps["color"].min(axis=2) > 0.58).sum(), rust(maps).sum()

    grown, blended = map(pale_and_rusty, (rusted(opacity=0.15), rusted(opacity=0.3, mode="blend")))
    assert grown[0] / grown[1] > 0.5 * blended[0] / blended[1]
    ends = sum(pale_and_rusty(replace(CLEAN, base=one))[0] for one in (PAINT, RUST))
    assert grown[0] > 5 * ends, "no cut between the two swatches could give those"


@pytest.mark.parametrize("mesh", [None, WALL], ids=["square", "surface"])
def test_a_line_of_four_pixels_is_whole_and_changes_nothing_else(either, mesh):
    mask, on = np.zeros((288, 320)), replace(CLEAN, mesh=mesh)
    mask[100:104, 20:300] = mask[20:270, 254:258] = 1
    base, worn, lined = (generate(either, rusted(one, on)) for one in (0 * mask, None, mask))
    assert difference(lined["color"][mask > 0], worn["color"][mask > 0]) < LEVEL
    beyond = binomial_blur(mask) == 0
    assert all(np.array_equal(lined[name][beyond], base[name][beyond]) for name in base)


@pytest.mark.parametrize("lift", [-0.8, 0.8])
def test_its_border_is_a_step_in_height_and_in_the_normals(rusty_paint, lift):
    mask = np.zeros((288, 320))
    mask[100:200, 100:200] = 1
    plain, lifted = (generate(rusty_paint, rusted(mask, lift=one)) for one in (0, lift))
    rise, tilt = (lifted[name] - plain[name] for name in ("height", "normal"))
    assert np.median(rise[mask > 0]) == pytest.approx(lift / 4, abs=0.01)
    outward = [-tilt[110:190, 99:101, 0], tilt[110:190, 199:201, 0]]
    outward += [tilt[99:101, 110:190, 1], -tilt[199:201, 110:190, 1]]
    assert min(one.mean() / lift for one in outward) > 0.2
    assert plain["normal"][110:190, 99:101, 0].mean() > 0.6, "unlifted, rust lies below the paint"


@pytest.mark.parametrize("below", ["base", "layer"])
def test_it_can_prefer_the_low_or_the_high_parts_of_what_lies_below(below):
    oak = load_model(SAMPLES / "oak_bark.cooc")
    first, second, *_ = oak.swatches.values()
    under = [Layer(second, mode="grow")] * (below == "layer")
    ground = Texture(base=first, layers=under, size=(256, 256), edition=3)
    maps = generate(oak, ground)
    height = binomial_blur(maps["color"].mean(axis=2))  # It has no height map.

    def covered(prefer):
        top = Layer(Swatch(200, 200), opacity=0.4, mode="grow", prefer=prefer)
        color = generate(oak, replace(ground, layers=[*under, top]))["color"]
        return correlation(np.abs(color - maps["color"]).max(axis=2) > 0.01, height)

    assert covered(-1) < -0.3 and covered(1) > 0.3 and abs(covered(0)) < 0.25


@pytest.mark.parametrize("size", [(320, 288), (600, 70)])
@pytest.mark.parametrize("span", [None, 450])
def test_it_tiles(either, size, span):
    maps = generate(either, rusted(on=replace(CLEAN, size=size, span=span), opacity=0.55))
    assert seam_strength(maps["color"]) < 1.5


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_any_box_equals_that_part_of_the_whole(either, mapping):
    mask = np.random.default_rng(0).random((9, 9))
    layers = [Layer(RUST, mask, lift=0.5), Layer(CHIPS, mask.T, mode="blend")]
    layers += [Layer(CHIPS, mask[::-1], prefer=-0.7, mode="grow")]
    for some in (layers, layers[::2]):
        texture = replace(CLEAN, layers=some, steering=Steering(tint=Ramp("gradient")))
        stack = plan_texture(either, replace(texture, **MAPPINGS[mapping]))
        whole = render(stack)
        for box in (Box(0, 0, 1, 1), Box(243, 7, 31, 280), Box(100, 250, 220, 13)):
            part = {name: image[box.slices] for name, image in whole.items()}
            assert largest_difference(render(stack, box), part) <= LEVEL


@pytest.mark.parametrize("kind", ["grow", "blend"])
@pytest.mark.parametrize("grain", [{"span": 320}, {"mesh": WALL, "density": 320}], ids=str)
def test_another_size_keeps_the_look(either, grain, kind):
    mask = np.linspace(0, 1, 64)[None].repeat(64, 0)
    texture = rusted(mask, replace(CLEAN, size=(320, 320), **grain), mode=kind)
    usual = resize(generate(either, texture)["color"], (80, 80))
    for side in (80, 200, 560):
        color = generate(either, replace(texture, size=(side, side)))["color"]
        assert correlation(resize(color, (80, 80)), usual) > 0.98


def test_its_pictures_are_steered_and_filtered():
    oak = load_model(MOSSY_OAK)
    moss = Layer(oak.swatches["Moss"], opacity=0.8)
    texture = Texture(base=oak.swatches["Grey bark"], layers=[moss], size=(256, 256), edition=3)
    upright = generate(oak, texture)["color"]
    angles = np.array([[60, 60, 60, 61.0]])
    for mesh, angle in ((None, 60), (WALL, 60), (WALL, angles)):
        steered = replace(texture, mesh=mesh, steering=Steering(angle=angle))
        turned = dominant_direction(generate(oak, steered)["color"])
        assert angle_between(turned, dominant_direction(upright) + 60) < 10
    for mesh in (None, WALL):
        plain, dark = (
            generate(oak, replace(texture, mesh=mesh, steering=Steering(brightness=one)))["color"]
            for one in (0, Ramp("gradient", -1, -0.99))
        )
        assert difference(dark[plain < 1], plain[plain < 1] / 2) < 2 * LEVEL


def test_each_udim_tile_has_its_own_paint(rusty_paint):
    mesh = halves(on_cylinder, ((0.05, 0.05), (0.9, 0.9)), ((1.05, 0.05), (0.9, 0.9)))
    on, black = replace(CLEAN, size=(96, 96), mesh=mesh), {1002: np.zeros((4, 4))}
    for mask in ({1001: np.ones((4, 4))}, MeshMask("low", amount=1, paint=black)):
        first, second = (generate(rusty_paint, rusted(mask, on), udim=one) for one in mesh.tiles)
        assert rust(first)[8:-8, 8:-8].mean() > 0.97 and rust(second).mean() < 0.03


def test_paint_that_fills_an_island_runs_on_into_its_gutter(rusty_paint):
    mask = np.zeros((128, 128))
    mask[32:96, 32:96] = 1
    on = replace(CLEAN, size=(128, 128), mesh=sheet(on_wall, 1, 1, (0.25, 0.25), (0.5, 0.5)))
    painted, whole = (generate(rusty_paint, rusted(one, on)) for one in (mask, None))
    assert all(
        difference(one[30:98, 30:98], whole[n][30:98, 30:98]) == 0 for n, one in painted.items()
    )


def test_a_blend_layer_above_winds_it_back(rusty_paint):
    cover = Layer(PAINT, np.array([[0, 0, 1, 1.0]]).repeat(16, 1), mode="blend")
    texture = replace(CLEAN, tile=False, layers=[Layer(RUST), cover])
    left, right = np.hsplit(rust(generate(rusty_paint, texture)), 2)
    assert left[:, :96].mean() > 0.97 and right[:, 64:].mean() < 0.03


def test_a_blend_layer_on_a_surface_leaves_the_rest_as_it_was(rusty_paint):
    on, mask = replace(CLEAN, size=(448, 128), mesh=WALL, density=300), np.zeros((8, 32))
    mask[:, :8] = 1
    plain, blended = (generate(rusty_paint, one) for one in (on, rusted(mask, on, mode="blend")))
    assert rust(blended)[:, :60].mean() > 0.9
    assert difference(blended["color"][:, 260:], plain["color"][:, 260:]) < 1e-4


@pytest.mark.parametrize(
    ("name", "clean", "worn", "grows"),
    [
        ("procedural_rusty_paint", "Clean paint", "Deep rust", True),
        ("mossy_oak", "Grey bark", "Moss", True),
        ("willow", "Ridges", "Worn bark", False),
        ("old_wall", "Stone", "Pitted", False),
    ],
)
def test_auto_grows_between_swatches_of_different_colours(name, clean, worn, grows):
    model = load_model(SAMPLES / f"{name}.cooc")
    texture, layer = Texture(base=model.swatches[clean], edition=3), Layer(model.swatches[worn])
    assert layer_mode(model, texture, layer) == ("grow" if grows else "blend")
    assert layer_mode(model, texture, replace(layer, crispness=0.9)) == "grow"
    assert layer_mode(model, replace(texture, edition=2), layer) == "blend"
    assert layer_mode(model, texture, replace(layer, clean=layer.swatch)) == "blend"


def test_a_swatch_grows_evenly_even_on_itself(model):
    grass, rock = Swatch(*GRASS), Swatch(*ROCK)
    texture = Texture(base=grass, size=(256, 256), edition=3)
    base = generate(model, texture)["color"]
    for clean in (rock, grass):
        layer = Layer(rock, opacity=0.3, mode="grow", clean=clean)
        changed = np.abs(generate(model, replace(texture, layers=[layer]))["color"] - base) > 0.03
        assert changed.any(axis=2).mean() == pytest.approx(0.3, abs=0.12)


def test_an_automatic_layout_blends(model):
    texture = auto_layout(find_subtextures(model), Texture(edition=3))
    assert texture.layers and not plan_texture(model, texture).growths


def test_a_morph_between_stops_grows_their_layers(rusty_paint):
    planner = morph_planner(rusty_paint, Morph(stops=[CLEAN, rusted()], frames=5))
    for frame, opacity in ((2, 0.25), (5, 1)):
        still = generate(rusty_paint, rusted(opacity=opacity))
        assert largest_difference(render(planner.frame(frame)), still) <= LEVEL
    over_both = [rusted(np.eye(3), replace(CLEAN, base=one)) for one in (PAINT, CHIPS)]
    for style in ("blend", "grow"):
        frames = morph_planner(rusty_paint, Morph(stops=over_both, frames=3, style=style)).frame
        assert len({frames(number).growths[-1].digest for number in (1, 2, 3)}) == 1


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"span": 64, "mesh": WALL}, "span is for a square"),
        ({"span": 4096, "size": (32, 512)}, "65536 of the photo's pixels"),
        ({"layers": [Layer(RUST, clean=Swatch(9000, 0))]}, "outside"),
    ],
)
def test_mistakes_are_named(rusty_paint, change, said):
    with pytest.raises(CoocError, match=said):
        generate(rusty_paint, replace(CLEAN, **change))
