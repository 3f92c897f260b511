"""Layers over an object's own maps: their sources, see-through, stains, appearance and masks."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    Appearance,
    CoocError,
    Layer,
    MeshMask,
    Morph,
    Swatch,
    Texture,
    find_wear,
    generate,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.base.filters import binomial_blur
from cooc_blender.core.exemplar.flow import dominant_direction
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.pipeline.planner import is_opaque, plan_texture
from cooc_blender.core.render.render import render
from cooc_blender.core.stack import formula
from tests.meshes import on_cylinder, sheet
from tests.support import FIXTURES, LEVEL, MOSSY_OAK, ROCK, angle_between, difference, right_half
from tests.walls import wall

PAINT, RUST = (Swatch(x, y, (192, 192)) for x, y in ((96, 96), (544, 544)))
HEIGHT, WIDTH = 160, 192
RED = (0.7, 0.1, 0.1)
MODES = ["grow", "blend", "stain"]
PHASE = np.broadcast_to(np.arange(WIDTH) * np.pi / 16, (HEIGHT, WIDTH))
GROOVES, RIDGES = np.cos(PHASE) < -0.7, np.cos(PHASE) > 0.7


def in_bytes(values):
    return (np.round(np.asarray(values) * 255) / 255).astype(np.float32)


def flat(*values):
    return in_bytes(np.broadcast_to(values, (HEIGHT, WIDTH, len(values))))


def ribbed():
    """Red paint with a yellow logo, on upright ribs."""
    color, slope = flat(*RED), 0.5 * np.sin(PHASE)
    color[20:60, 20:60] = in_bytes((0.9, 0.8, 0.1))
    normal = np.dstack([slope, 0 * slope, np.sqrt(1 - slope**2)]) / 2 + 0.5
    return {"color": color, "normal": in_bytes(normal), "roughness": flat(0.3)}


OWN = ribbed()


def over(*layers, **settings):
    return Texture(**{"over": OWN} | settings, layers=layers)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def mean(image):
    return image.reshape(-1, image.shape[-1]).mean(axis=0)


@pytest.fixture(scope="module")
def oak():
    return load_model(MOSSY_OAK)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("mesh", [None, sheet(on_cylinder)], ids=["square", "surface"])
def test_where_no_layer_lies_every_map_is_what_it_was(rusty_paint, mode, mesh):
    mask = np.zeros((HEIGHT, WIDTH))
    mask[:, 128:160] = 1
    maps = generate(rusty_paint, over(Layer(RUST, mask, mode=mode), mesh=mesh), layer_masks=True)
    bare = binomial_blur(maps["layer1"][..., 0]) == 0
    assert maps["color"].shape == (HEIGHT, WIDTH, 3) and bare[:, 32:80].all()
    for name, values in OWN.items():
        assert difference(maps[name][bare], values[bare]) < LEVEL / 2, name
    assert maps["metallic"][bare].max() == 0 and maps["ao"][bare].min() == 1
    assert np.abs(maps["color"] - OWN["color"])[:, 136:152].mean() > 0.02


def test_the_alpha_of_the_colour_stays(rusty_paint):
    alpha = in_bytes(np.random.default_rng(0).random((HEIGHT, WIDTH, 1)))
    color = generate(rusty_paint, over(Layer(RUST), over=np.dstack([flat(*RED), alpha])))["color"]
    assert difference(color[..., 3:], alpha) < 1e-6


def test_reoriented_normals_turn_the_detail_as_a_rotation_would():
    base, detail = np.random.default_rng(0).normal((0, 0, 2), 0.6, (2, 3))
    base, detail = (one / np.linalg.norm(one) for one in (base, detail))
    axis, angle = np.cross((0, 0, 1), base), np.arccos(base[2])
    axis /= np.linalg.norm(axis)
    turned = detail * np.cos(angle) + np.cross(axis, detail) * np.sin(angle)
    turned += axis * (axis @ detail) * (1 - np.cos(angle))
    assert formula.reoriented(list(base), list(detail)) == pytest.approx(turned)


@pytest.mark.parametrize("covering", [{"base": RUST}, {"layers": [Layer(RUST)]}])
def test_the_baked_normals_stay_under_whatever_covers_them(rusty_paint, covering):
    maps = generate(rusty_paint, Texture(over=OWN, **covering))
    assert mean(maps["color"][20:60, 20:60])[1] < 0.4, "the logo is covered"
    assert difference(maps["normal"][..., 0].mean(axis=0), OWN["normal"][0, :, 0]) < 0.06
    assert maps["normal"][..., 1].std() > 0.01, "and the rust has bumps of its own"
    assert np.linalg.norm(2 * maps["normal"] - 1, axis=2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("engine", ["generator", "instant"])
def test_the_photos_own_paint_leaves_no_fringe(rusty_paint, mode, engine):
    model = rusty_paint.instant if engine == "instant" else rusty_paint
    maps = generate(model, over(Layer(RUST, opacity=0.5, mode=mode), over=flat(*RED)))
    red, green, blue = np.moveaxis(maps["color"], 2, 0)
    assert (np.minimum(green, blue) > red + 0.03).mean() < 0.002, "that paint is blue-green"
    assert (np.abs(maps["color"] - RED).max(axis=2) > 0.05).mean() > 0.15


def test_a_layer_that_is_not_see_through_is_its_swatch(rusty_paint):
    maps = generate(rusty_paint, over(Layer(PAINT, see_through=False)), layer_masks=True)
    assert maps["layer1"].min() == 1 and mean(maps["color"])[0] < mean(maps["color"])[2]


def test_it_finds_which_swatch_is_clean_and_which_is_worn(rusty_paint, oak):
    for model, names in ((rusty_paint, ("Clean paint", "Deep rust")), (oak, ("Grey bark", "Moss"))):
        assert find_wear(model) == (*(model.swatches[one] for one in names), True)
    clean, worn, _ = find_wear(photo_model({"color": rusty_paint.exemplar.color}))
    color = rusty_paint.exemplar.color
    redness = [np.subtract(*color[round(one.y), round(one.x), ::2]) for one in (clean, worn)]
    assert redness[0] < 0 < redness[1]


def test_it_says_when_two_swatches_cannot_be_told_apart(rusty_paint):
    for clean, opaque in ((PAINT, False), (replace(RUST, x=540), True)):
        texture = over(layer := Layer(RUST, clean=clean))
        plan_texture(rusty_paint, texture)
        assert is_opaque(rusty_paint, texture, layer) == opaque


def test_sources_with_different_maps_sizes_and_lattices_go_together(model, rusty_paint):
    striped, bands = load_model(FIXTURES / "trained.cooc"), np.eye(4).repeat(96, 1)[:, None]
    layers = [
        Layer(RUST, bands[1], model=rusty_paint),
        Layer(Swatch(40, 64, (48, 96)), bands[2], model=striped.instant, see_through=False),
    ]
    texture = Texture(base=Swatch(*ROCK), layers=layers, size=(384, 96))
    maps, bare = generate(model, texture), generate(model, replace(texture, layers=[], edition=3))
    assert set(maps) == set(rusty_paint.maps) and set(bare) == {"color"}
    assert difference(maps["color"][:, :40], bare["color"][:, :40]) <= LEVEL
    assert maps["normal"][:, :40, :2].std() < 1e-3 < maps["normal"][:, 130:160, :2].std()
    for layer, columns in zip(layers, np.s_[136:152, 232:248], strict=True):
        alone = generate(layer.model, Texture(base=layer.swatch, size=(128, 128)))["color"]
        assert mean(maps["color"][:, columns]) == pytest.approx(mean(alone), abs=0.08)


@pytest.mark.parametrize("mode", ["auto", "stain"])
def test_moss_and_stains_take_the_joints_first(rusty_paint, oak, mode):
    layer = Layer(oak.swatches["Moss"], model=oak, opacity=0.3, mode=mode)
    covered = generate(rusty_paint, over(layer), layer_masks=True)["layer1"]
    assert covered[GROOVES].mean() > 2.5 * covered[RIDGES].mean()


@pytest.mark.parametrize("pale", [True, False], ids=["pale", "dark"])
@pytest.mark.parametrize("as_base", [True, False], ids=["base", "own"])
def test_joints_are_found_in_a_wall_that_has_only_colour(oak, pale, as_base):
    bricks = wall() if pale else np.where(wall()[..., 2:] > 0.5, 0.12, wall())
    model, moss = photo_model({"color": bricks}), Layer(oak.swatches["Moss"], model=oak)
    bare, mossy = (
        generate(model, replace(texture, over=None if as_base else bricks), layer_masks=True)
        for one in (0, 0.25)
        for texture in [Texture(layers=[replace(moss, opacity=one)], size=(384, 384))]
    )
    joints = bare["color"][..., 0] < bare["color"][..., 2] + 0.1
    assert mossy["layer1"][joints].mean() > 3 * mossy["layer1"][~joints].mean()


def test_a_stain_is_translucent_and_has_no_form(rusty_paint):
    maps = generate(rusty_paint, over(Layer(RUST, mode="stain")), layer_masks=True)
    assert 0.25 < maps["layer1"].mean() < maps["layer1"].max() < 0.9
    assert mean(maps["color"][20:60, 20:60])[1] > mean(maps["color"][80:])[1] + 0.15
    assert difference(maps["normal"], OWN["normal"]) < LEVEL / 2


@pytest.mark.parametrize("mode", ["grow", "blend"])
def test_a_layer_takes_the_colour_roughness_and_metal_that_it_is_given(rusty_paint, mode):
    given = Appearance(color=(0.2, 0.4, 0.3), roughness=0.2, metallic=0.9)
    plain, changed = (
        generate(rusty_paint, over(Layer(RUST, mode=mode, appearance=one)))
        for one in (Appearance(), given)
    )
    for name in ("color", "roughness", "metallic"):
        assert mean(changed[name]) == pytest.approx(getattr(given, name), abs=0.04)
    assert correlation(*(one["color"][80:, :, 1] for one in (plain, changed))) > 0.8


def test_relief_scales_the_bumps_of_a_layer_and_of_the_base(rusty_paint):
    def bumps(relief):
        given = Appearance(relief=relief)
        layer = generate(rusty_paint, over(Layer(RUST, appearance=given), over=flat(*RED)))
        base = generate(rusty_paint, over(appearance=given))
        return [np.abs(one["normal"][..., 0] - 0.5).mean() for one in (layer, base)]

    assert np.divide(bumps(0.5), bumps(1)) == pytest.approx([0.5, 0.5], abs=0.1)


def test_a_layer_changes_only_the_maps_that_it_affects(rusty_paint):
    layer = Layer(RUST, lift=0.5, appearance=Appearance(affects=["roughness"]))
    maps, bare = (generate(rusty_paint, over(replace(layer, opacity=one))) for one in (1, 0))
    changed = {name for name in maps if difference(maps[name], bare[name]) > LEVEL}
    assert changed == {"roughness"}


@pytest.mark.parametrize("mesh", [None, sheet(on_cylinder)], ids=["square", "surface"])
@pytest.mark.parametrize("whose", ["base", "layer"])
def test_scale_and_turn_change_the_grain(oak, mesh, whose):
    def grain(**given):
        bark, appearance = oak.swatches["Grey bark"], Appearance(**given)
        layer = Layer(bark, see_through=False, appearance=appearance)
        texture = Texture(base=bark, appearance=appearance) if whose == "base" else over(layer)
        texture = replace(texture, size=(192, 192), mesh=mesh, density=mesh and 60, edition=3)
        return generate(oak, texture)["color"]

    def fineness(color):
        return np.abs(color - binomial_blur(color)).mean()

    plain, turned = grain(), grain(turn=90)
    assert fineness(grain(scale=2)) < 0.7 * fineness(plain)
    assert angle_between(*(dominant_direction(one) for one in (plain, turned))) > 60


def test_recolouring_the_paint_leaves_its_rust_alone(rusty_paint):
    texture = Texture(base=PAINT, layers=[Layer(RUST, opacity=0.4)], size=(192, 160), edition=3)
    plain = generate(rusty_paint, texture, layer_masks=True)
    red = generate(rusty_paint, replace(texture, appearance=Appearance(color=RED)))
    rust, paint = plain["layer1"][..., 0] > 0.99, plain["layer1"][..., 0] == 0
    assert rust.mean() > 0.1 and difference(red["color"][rust], plain["color"][rust]) < 2 * LEVEL
    assert np.median(red["color"][paint], axis=0) == pytest.approx(RED, abs=0.04)


def test_recolouring_the_objects_own_paint_leaves_its_logo_alone(rusty_paint):
    color = generate(rusty_paint, over(appearance=Appearance(color=(0.1, 0.2, 0.7))))["color"]
    assert mean(color[80:]) == pytest.approx((0.1, 0.2, 0.7), abs=0.02)
    assert difference(color[24:56, 24:56], OWN["color"][24:56, 24:56]) < LEVEL


def test_a_layers_mask_is_what_it_finally_covers(rusty_paint, oak):
    layers = [Layer(RUST, opacity=0.5), Layer(oak.swatches["Moss"], right_half(), model=oak)]
    black, white = (
        generate(rusty_paint, over(*layers, over=flat(one, one, one)), layer_masks=True)
        for one in (0, 1)
    )
    showing = (white["color"] - black["color"]).mean(axis=2, keepdims=True)
    assert difference(black["layer1"] + black["layer2"] + showing, 1) < 2 * LEVEL
    assert black["layer1"][:, :90].mean() > 3 * black["layer1"][:, 100:].mean()


@pytest.mark.parametrize("mesh", [None, sheet(on_cylinder)], ids=["square", "surface"])
def test_a_region_alone_equals_that_part_of_the_whole(rusty_paint, oak, mesh):
    mask = MeshMask("low") if mesh else right_half()
    layers = [
        Layer(RUST, mask, mode="blend"),
        Layer(RUST, opacity=0.4, lift=-0.5, appearance=Appearance(color=(0, 0, 1))),
        Layer(oak.swatches["Moss"], opacity=0.6, model=oak, mode="stain"),
    ]
    stack = plan_texture(rusty_paint, over(*layers, size=(300, 280), mesh=mesh), layer_masks=True)
    whole, box = render(stack), Box(230, 200, 50, 70)
    for name, part in render(stack, box).items():
        assert difference(part, whole[name][box.slices]) <= LEVEL


def test_a_morph_ages_the_objects_own_maps(rusty_paint):
    stops = [over(Layer(RUST, opacity=one)) for one in (0, 1)]
    planner = morph_planner(rusty_paint, Morph(stops=stops, frames=3))
    first, middle, last = (render(planner.frame(number))["color"] for number in (1, 2, 3))
    assert difference(first, OWN["color"]) < LEVEL
    assert difference(last, generate(rusty_paint, stops[1])["color"]) < LEVEL
    assert 0.3 < np.abs(middle - first).mean() / np.abs(last - first).mean() < 0.7


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"over": OWN | {"normal": OWN["normal"][:50]}}, "normal map.*192 x 50"),
        ({"over": {"normal": OWN["normal"]}}, "colo"),
        ({"over": "barrel.png"}, "as arrays"),
        ({"over": {1002: OWN}}, "tiles 1002, and so none for a texture without tiles"),
        ({"appearance": Appearance(scale=2)}, "give the base a swatch"),
        ({"appearance": Appearance(affects=["gloss"])}, "gloss"),
        ({"appearance": Appearance(affects="color")}, "as a list"),
        ({"appearance": Appearance(color=(255, 0, 0))}, "colour"),
    ],
)
def test_a_mistake_is_named(rusty_paint, settings, said):
    with pytest.raises(CoocError, match=said):
        generate(rusty_paint, over(**settings))
