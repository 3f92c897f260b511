"""Layers that are cut in along the relief, masks from the mesh, and morphs that spread."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Mesh,
    MeshMask,
    Morph,
    Swatch,
    Texture,
    generate,
    load_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.mesh.fields import Subject, shape_mask, timing_map
from cooc_blender.core.mesh.mesh import join_meshes
from cooc_blender.core.mesh.udim import look_up
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.pipeline.planner import Planner, plan_texture
from cooc_blender.core.render.compositing import share_of_two, shares
from cooc_blender.core.render.render import render
from tests.meshes import halves, on_ball, on_cylinder, on_wall, sheet
from tests.support import (
    FIXTURES,
    GRASS,
    LEVEL,
    MOSSY_OAK,
    ROCK,
    SAMPLES,
    difference,
    is_grass,
    is_rock,
    seam_strength,
)

GROUND = Texture(base=Swatch(*GRASS), size=(256, 256))
WALL = sheet(on_wall, 1, 1, (0, 0), (1, 1))
SIDE_BY_SIDE = ((0.04, 0.05), (0.42, 0.9)), ((0.54, 0.05), (0.42, 0.9))


def alone(stack):
    """The stack, and then each of its pictures by itself."""
    return [stack, *(replace(stack, base=one, overlays=()) for one in stack.pictures)]


def rock(mask, crispness=1, **more):
    return Layer(Swatch(*ROCK), mask, crispness=crispness, **more)


def band(start, stop, side=256):
    mask = np.zeros((side, side))
    mask[:, start:stop] = 1
    return mask


@pytest.fixture(params=["generator", "patches"])
def either(request, model):
    return model if request.param == "generator" else model.instant


def test_two_sources_are_chosen_as_any_number_are():
    lead, rise = np.random.default_rng(0).uniform(-1, 1, (2, 500)).astype("f4") * [[1], [3]]
    weights, reliefs = (np.stack([one, 0 * one], axis=1).ravel() for one in (lead, rise))
    assert np.allclose(
        shares(weights, reliefs, np.full(500, 2))[::2], share_of_two(lead, rise), atol=1e-4
    )
    assert share_of_two(np.array([1, -1]), np.array([-99, 99])) == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.parametrize("mesh", [None, WALL], ids=["square", "surface"])
def test_a_line_of_4_pixels_shows_with_a_ragged_edge(either, mesh):
    below, above, soft, crisp = (
        generate(either, replace(GROUND, mesh=mesh, layers=layers))["color"].mean(axis=2)
        for layers in ([], [rock(None)], [rock(band(126, 130), 0)], [rock(band(126, 130))])
    )
    step = above.mean() - below.mean()
    assert (soft[:, 127:129].mean() - below.mean()) / step < 0.3
    assert (crisp[:, 127:129].mean() - below.mean()) / step > 0.7
    assert difference(crisp[:, :20], below[:, :20]) < 0.1
    widths = (crisp[:, 120:136] > below.mean() + step / 2).sum(axis=1)
    assert 2.5 < widths.mean() < 6.5 and widths.std() > 0.5


@pytest.fixture(scope="module")
def grounds(model, rusty_paint):
    """Models by name, each with the swatch of a ground and that of a layer."""
    oak, wall = load_model(MOSSY_OAK), load_model(SAMPLES / "old_wall.cooc")
    named = {"oak": oak, "paint": rusty_paint, "wall": wall}
    grounds = {name: (one, *list(one.swatches.values())[:2]) for name, one in named.items()}
    return grounds | {"grass": (model, Swatch(*GRASS), Swatch(*ROCK))}


@pytest.mark.parametrize("mesh", [None, WALL], ids=["square", "surface"])
@pytest.mark.parametrize("name", ["grass", "oak", "paint"])
def test_a_line_of_4_pixels_is_as_the_manual_says(grounds, name, mesh):
    """The promise and its method are in docs/benchmarks.md."""
    model, base, top = grounds[name]
    for seed, crispness in enumerate((1, 0.9)):
        layers = [Layer(top, band(126, 130), crispness=crispness)]
        plan = plan_texture(model, replace(GROUND, base=base, layers=layers, mesh=mesh, seed=seed))
        color, below, above = (render(one)["color"] for one in alone(plan))
        taken = np.abs(color - above).sum(axis=2) < np.abs(color - below).sum(axis=2)
        widths = taken.sum(axis=1)
        assert 2.5 < widths.mean() < 6.5 and widths.std() > 0.5
        assert (widths > 0).mean() > 0.6
        assert taken[:, 120:136].sum() > 0.99 * taken.sum()


def test_a_wide_edge_wanders_and_nothing_is_cross_faded(either):
    plan = plan_texture(either, replace(GROUND, layers=[rock(band(64, 192))]))
    color, below, above = (render(one)["color"] for one in alone(plan))
    from_below, from_above = (np.abs(color - one).max(axis=2) <= LEVEL for one in (below, above))
    assert (from_below | from_above)[:, 32:96].mean() > 0.8
    assert (from_above & ~from_below)[:, 20:110].sum(axis=1).std() > 3


def test_little_crispness_is_nearly_the_soft_blend(model):
    soft, nearly = (
        generate(model, replace(GROUND, layers=[rock(band(64, 192), one)]))["color"]
        for one in (0, 0.01)
    )
    assert np.abs(soft - nearly).mean() < 0.02


def test_it_tiles_at_any_size(either):
    mask = np.roll(band(0, 60), -30, axis=1)
    mask[:3] = mask[-3:] = 1
    plan = plan_texture(either, replace(GROUND, size=(203, 150), layers=[rock(mask)]))
    whole = render(plan)["color"]
    across = render(plan, Box(180, 130, 60, 40))["color"]
    assert difference(across, np.roll(whole, (-130, -180), (0, 1))[:40, :60]) <= LEVEL
    assert seam_strength(whole) < 3


@pytest.mark.parametrize("lift", [-1, 0.5])
def test_the_height_and_the_normals_show_the_step(pbr_model, lift):
    trained = load_model(FIXTURES / "trained.cooc")
    for model, name in ((trained, "height"), (pbr_model, "normal")):
        base, top = list(model.swatches.values())[:2]
        flat, lifted = (
            generate(
                model,
                Texture(base=base, size=(256, 64), layers=[Layer(top, band(120, 136), 1, 1, one)]),
            )
            for one in (0, lift)
        )
        change = (lifted[name] - flat[name])[..., 0].mean(axis=0) * np.sign(lift)
        assert difference(lifted["color"], flat["color"]) <= LEVEL and abs(change[:60]).max() < 1e-3
        if name == "height":
            assert change[124:132].mean() > 0.15 * abs(lift)
        else:
            assert change[116:124].mean() < -0.02 and change[132:140].mean() > 0.02


def edit(texture, rng):
    layers = list(texture.layers)
    index, (y, x) = rng.integers(len(layers)), rng.integers(0, 190, 2)
    mask = layers[index].mask.copy()
    mask[y : y + rng.choice([3, 120]), x : x + rng.choice([1, 12])] = rng.choice([0, 1, 1])
    changes = [{"mask": mask}] * 5 + [{"crispness": rng.choice([0, 0.6])}, {"lift": rng.random()}]
    changes += [{"opacity": rng.random()}, {"swatch": replace(layers[index].swatch, mixing=0.5)}]
    layers[index] = replace(layers[index], **changes[rng.integers(len(changes))])
    return replace(texture, layers=layers[:: rng.choice([1, 1, 1, -1])])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("mapping", ["square", "surface"])
@pytest.mark.parametrize("engine", ["generator", "patches"])
def test_after_any_edits_a_live_image_equals_a_fresh_one(engine, mapping, seed):
    model, rng = load_model(FIXTURES / "trained.cooc"), np.random.default_rng(seed)
    model = model if engine == "generator" else model.instant
    (base, top), size = list(model.swatches.values())[:2], (1210, 90)
    mesh = halves(lambda s, t: (on_cylinder(s, t)[0], on_cylinder(s, t)[1], t / 2), *SIDE_BY_SIDE)
    layers = [Layer(swatch, band(0, 0, 200), crispness=1) for swatch in (top, base)]
    texture = Texture(
        base=base, size=size, layers=layers, mesh=mesh if mapping == "surface" else None
    )
    planner, live = Planner(model), {name: np.zeros((90, 1210, 3)) for name in model.maps}
    dirty = DirtyRegion(plan_texture(model, texture, planner))
    for _ in range(9):
        while dirty.remaining:
            for box, maps in dirty.render_some():
                for name, pixels in maps.items():
                    live[name][box.slices] = pixels
        fresh = generate(model, texture)
        assert max(difference(live[name], fresh[name]) for name in live) <= LEVEL
        texture = edit(texture, rng)
        dirty.retarget(plan_texture(model, texture, planner))


def test_a_stroke_costs_the_same_whatever_the_size(model):
    redone = []
    for side, count in ((1024, 1), (4096, 4)):
        layers, planner = [rock(np.zeros((side, side), "f4")) for _ in range(count)], Planner(model)
        texture = replace(GROUND, size=(side, side), layers=layers)
        dirty = DirtyRegion(plan_texture(model, texture, planner), shown=True)
        layers[-1].mask[480:540, 400:600] = 1
        dirty.retarget(plan_texture(model, texture, planner))
        redone.append(dirty.remaining * side**2)
    assert 0 < redone[0] == redone[1] < 600**2


def test_paint_that_fills_an_island_stays_on_it_up_to_the_seam(model):
    mask = np.zeros((256, 256))
    mask[12:244, 9:119] = 1
    apart = [
        sheet(lambda s, t, x=x: (s + x, 0, 2 * t), 1, 1, *where)
        for x, where in zip((0, 5), SIDE_BY_SIDE, strict=True)
    ]
    plan = plan_texture(model, replace(GROUND, mesh=join_meshes(apart), layers=[rock(mask)]))
    color, below, above = (render(one)["color"] for one in alone(plan))
    assert difference(color[:, :122], above[:, :122]) <= LEVEL
    assert difference(color[:, 134:], below[:, 134:]) <= LEVEL


@pytest.mark.parametrize("kind", ["layer grows", "layer stays", "front", "spread", "long spread"])
def test_a_crisp_morph_moves_evenly(model, kind):
    stone = replace(GROUND, base=Swatch(*ROCK))
    painted = [replace(one, layers=[rock(band(90, 170))]) for one in (GROUND, stone)]
    long_wall = sheet(lambda s, t: (3 * s, 0, t), 1, 1, (0, 0), (1, 1))
    mesh, size = (long_wall, (768, 256)) if kind == "long spread" else (WALL, (256, 256))
    on_mesh = [replace(one, mesh=mesh, size=size) for one in (GROUND, stone)]
    morph = {
        "layer grows": Morph(stops=[GROUND, painted[0]]),
        "layer stays": Morph(stops=painted),
        "front": Morph(stops=[GROUND, stone], crispness=1),
        "spread": Morph(stops=on_mesh, crispness=1, timing=MeshMask("low"), softness=0.15),
    }[kind.removeprefix("long ")]
    planner = morph_planner(model, replace(morph, frames=13))
    frames = np.array([render(planner.frame(number))["color"] for number in range(1, 14)])
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() < 1.5 * steps.mean()
    for frame, stop in ((frames[0], morph.stops[0]), (frames[-1], morph.stops[1])):
        assert np.abs(frame - generate(model, stop)["color"]).mean() < LEVEL
    if "spread" in kind:
        assert is_rock(frames[6][190:]) and is_grass(frames[6][:66])


@pytest.mark.parametrize(
    ("name", "seed", "crispness", "softness"),
    [("paint", 0, 0.9, 0.4), ("wall", 4, 1, 0.15)],
)
def test_a_spreading_morph_is_as_even_as_the_manual_says(grounds, name, seed, crispness, softness):
    """The promise and its method are in docs/benchmarks.md. The wall is the least even model."""
    model, *swatches = grounds[name]
    stops = [replace(GROUND, base=one, mesh=WALL, seed=seed) for one in swatches]
    morph = Morph(
        stops=stops, frames=13, crispness=crispness, timing=MeshMask("low"), softness=softness
    )
    planner = morph_planner(model, morph)
    frames = [render(planner.frame(number))["color"] for number in range(1, 14)]
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() < 1.5 * steps.mean()
    assert difference(steps.cumsum() / steps.sum(), np.arange(1, 13) / 12) < 0.1


def test_a_rising_opacity_moves_evenly_too(model):
    frames = [
        generate(model, replace(GROUND, size=(128, 128), layers=[rock(None, 0.2, opacity=one)]))
        for one in np.linspace(0.4, 0.6, 11)
    ]
    steps = np.abs(np.diff([one["color"] for one in frames], axis=0)).mean(axis=(1, 2, 3))
    assert steps.max() < 1.5 * steps.mean()


def stair(columns):
    """A step with hard edges: floor, inner corner at s = 1/3, riser, outer edge at 2/3, and top."""

    def position(s, t):
        floor, riser, top = (np.clip(3 * s - part, 0, 1) for part in range(3))
        return floor + top, 2 * t, riser

    return sheet(position, columns, columns // 3, (0, 0), (1, 1))


@pytest.mark.parametrize("columns", [3, 240], ids=["three faces", "dense"])
def test_each_mask_finds_its_places_whatever_the_number_of_faces(columns):
    mesh, places = stair(columns), np.array([0.15, 0.34, 0.5, 0.66, 0.85]) + 0.5j
    for mask, wanted in (
        (MeshMask("edges"), [0, 0, 0, 1, 0]),
        (MeshMask("cavities"), [0, 1, 0, 0, 0]),
        (MeshMask("cavities", invert=True), [1, 0, 1, 1, 1]),
        (MeshMask("up"), [1, 0, 0, 0, 1]),
        (MeshMask("up", vector=(-1, 0, 0)), [0, 1, 1, 1, 0]),
        (MeshMask("low"), [1, 1, 0, 0, 0]),
        (MeshMask("edges", amount=0), [0] * 5),
        (MeshMask("edges", amount=1), [1] * 5),
    ):
        assert look_up(shape_mask(Subject(mesh, (256, 256)), mask), places) == pytest.approx(
            wanted, abs=0.25
        )


def test_a_smooth_ball_has_no_edges_and_a_sculpted_ridge_is_one():
    def ridged(s, t):
        return np.multiply(on_ball(s, t), 1 + 0.12 * np.exp(-np.square((t - 0.5) / 0.025)))

    plain, sculpt = (
        shape_mask(Subject(sheet(one, 64, 160), (128, 128)), MeshMask("edges"))
        for one in (on_ball, ridged)
    )
    assert plain.max() < 0.1 and sculpt[63:65, 10:118].min() > 0.9 and sculpt[20:45].max() < 0.1


def test_amount_and_softness_widen_a_mask():
    mesh = stair(3)
    hard, soft, more = (
        shape_mask(Subject(mesh, (256, 256)), MeshMask("edges", *one))
        for one in ((0.5, 0), (0.5, 0.8), (0.75, 0))
    )
    assert more.mean() > 1.5 * hard.mean()
    assert (soft * (1 - soft)).mean() > 5 * (hard * (1 - hard)).mean()


def test_paint_adds_to_a_mask_from_the_mesh_and_rubs_it_out(model):
    paint = np.full((256, 256), 0.5)
    paint[:, 20:70], paint[:, 180:230] = 1, 0
    mask = MeshMask("low", softness=0, paint=paint)
    color = generate(model, replace(GROUND, mesh=WALL, layers=[rock(mask)]))["color"]
    assert is_rock(color[20:100, 35:55]) and is_grass(color[20:100, 110:150])
    assert is_rock(color[225:, 100:140]) and is_grass(color[225:, 195:215])


@pytest.mark.parametrize("source", ["point", "patch"])
def test_distance_goes_along_the_surface_and_not_through_the_air(source):
    hairpin = sheet(
        lambda s, t: (
            np.minimum(np.minimum(s, 1 - s), 0.45) * 5,
            np.clip(s - 0.45, 0, 0.1) * 3,
            t / 4,
        ),
        20,
        1,
        (0, 0),
        (1, 1),
    )
    mask = MeshMask(source, vector=(0, 0, 0.1), image=band(0, 4))
    times = look_up(
        timing_map(Subject(hairpin, (256, 64)), mask), np.linspace(0.05, 0.95, 7) + 0.5j
    )
    assert times == pytest.approx(np.linspace(0.05, 0.95, 7), abs=0.06)


@pytest.mark.parametrize(
    ("layer", "mesh", "message"),
    [
        (rock(None, 2), None, "crispness is 2"),
        (rock(None, lift=np.nan), None, "lift is nan"),
        (rock(MeshMask("up")), None, "comes from a mesh"),
        (rock(MeshMask("edge")), WALL, "Did you mean 'edges'"),
        (rock(MeshMask("up", amount=3)), WALL, "amount of a mask is 3"),
        (rock(MeshMask("up", vector=(1, 2))), WALL, "three numbers"),
        (rock(MeshMask("patch")), WALL, "needs an image"),
        (rock(MeshMask("patch", image=band(0, 0))), WALL, "is empty"),
        (rock({1001: band(0, 9)}), None, "needs a mesh"),
    ],
)
def test_mistakes_are_named(model, layer, mesh, message):
    with pytest.raises(CoocError, match=message):
        generate(model, replace(GROUND, layers=[layer], mesh=mesh))


@pytest.mark.parametrize("source", ["up", "edges", "cavities", "low"])
def test_one_flat_triangle_has_every_mask(source):
    mesh = Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]], [[[0, 0], [1, 0], [0, 1]]])
    assert shape_mask(Subject(mesh, (32, 32)), MeshMask(source))[24, 8] == (source == "up")
    assert np.isfinite(timing_map(Subject(mesh, (32, 32)), MeshMask(source))).all()
