"""Textures that are made for a mesh's surface."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import (
    CoocError,
    Layer,
    Mesh,
    Morph,
    Ramp,
    Steering,
    Swatch,
    Texture,
    auto_layout,
    bake_morph,
    find_subtextures,
    generate,
    load_model,
    photo_model,
)
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.exemplar.flow import dominant_direction
from cooc_blender.core.mesh.checks import notes_on, suits_surface
from cooc_blender.core.mesh.graph import integrate
from cooc_blender.core.mesh.mesh import join_meshes
from cooc_blender.core.mesh.udim import look_up
from cooc_blender.core.pipeline.dirty_region import DirtyRegion
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from cooc_blender.core.sheet.steering import Flow
from tests.meshes import colours_at, halves, on_ball, on_cylinder, on_wall, sheet
from tests.support import GRASS, LEVEL, ROCK, SAMPLES, angle_between, difference, is_grass, is_rock

SIDE_BY_SIDE = ((0.04, 0.05), (0.42, 0.9)), ((0.54, 0.05), (0.42, 0.9))
MIRRORED_AND_SMALL = ((0.6, 0.05), (-0.56, 0.9)), ((0.66, 0.9), (0.3, -0.7))
ON_TWO_TILES = ((0.05, 0.05), (0.9, 0.9)), ((1.05, 0.05), (0.9, 0.9))
PAINTED = Texture(base=Swatch(*GRASS), size=(384, 384))


def uvs_of(islands, s, t):
    """Where the places (s, t) of a surface from `halves` lie in UV space."""
    (corner, extent), half = np.array(islands)[(s >= 0.5).astype(int)].swapaxes(0, 1), 2 * s % 1
    return corner + extent * np.stack([half, t], axis=1)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.fixture(params=["generator", "patches"])
def either(request, model):
    return model if request.param == "generator" else model.instant


def test_sums_along_a_spanning_tree():
    rng = np.random.default_rng(0)
    values, first = rng.random(300), rng.integers(0, 300, 500)
    second = (first + 2 * rng.integers(1, 100, 500)) % 300
    roots, sums = integrate(300, first, second, values[second] - values[first])
    assert np.allclose(sums, values - values[roots])
    assert (
        np.array_equal(roots[first], roots[second]) and not (roots % 2 - np.arange(300) % 2).any()
    )


@pytest.mark.parametrize("position", [on_ball, on_cylinder])
def test_the_uv_map_makes_no_difference_to_the_surface(either, position):
    """So there is no seam, and no change of size or direction from island to island."""
    s, t = np.random.default_rng(0).random((2, 4000))
    s[:2000] = (np.round(s[:2000] * 2) / 2 + (t[:2000] - 0.5) * 0.004) % 1  # Right at the seams.
    seen = []
    for islands in (SIDE_BY_SIDE, MIRRORED_AND_SMALL):
        texture = Texture(size=(512, 512), mesh=halves(position, *islands), density=55)
        seen.append(colours_at(generate(either, texture)["color"], uvs_of(islands, s, t)))
    assert min(correlation(*(one[part] for one in seen)) for part in np.s_[:2000, 2000:]) > 0.97


def test_gutters_continue_the_surface(model):
    mesh = halves(on_cylinder, *SIDE_BY_SIDE)
    color = generate(model, Texture(size=(512, 512), mesh=mesh, density=55))["color"]
    t, beyond = np.linspace(0.1, 0.9, 300), 2.5 / 512
    gutter, other_side = (
        colours_at(color, np.stack([np.full(300, u + beyond), t], axis=1)) for u in (0.46, 0.54)
    )
    assert correlation(gutter, other_side) > 0.98


def test_cuts_between_charts_are_neither_steps_nor_cross_fades(pbr_model):
    texture = Texture(
        base=pbr_model.swatches["Grey bark"], size=(768, 384), mesh=sheet(on_ball, 48, 24)
    )
    plan = plan_texture(pbr_model, texture)
    contested = np.zeros((384, 768), bool)
    for block in plan.surface.blocks(plan.box):
        counts = np.bincount(
            plan.surface.stencils(block)[1].texel, None, block.width * block.height
        )
        contested[block.slices] = counts.reshape(block.height, block.width) > 1
    part = np.s_[110:270, 50:718]
    steps = np.hypot(*np.gradient(render(plan)["color"].mean(axis=2)))[part]
    assert 0.1 < contested[part].mean() < 0.6
    assert 0.85 < steps[contested[part]].mean() / steps[~contested[part]].mean() < 1.15


def test_any_box_equals_that_part_of_the_whole(either):
    mesh, steering = halves(on_ball, *MIRRORED_AND_SMALL), Steering(tint=Ramp("gradient"), blur=1)
    plan = plan_texture(either, Texture(size=(420, 300), mesh=mesh, steering=steering))
    whole = render(plan)["color"]
    for box in (Box(0, 0, 1, 1), Box(243, 7, 31, 290), Box(100, 250, 320, 13)):
        assert difference(render(plan, box)["color"], whole[box.slices]) <= LEVEL


@pytest.mark.parametrize("position", [on_ball, on_cylinder])
def test_a_stroke_redoes_part_and_gives_what_a_fresh_start_would(either, position):
    size, mask = (1300, 200), np.zeros((64, 64))
    mesh = sheet(lambda s, t: np.multiply(position(s, t), [[1], [1], [0.4]]), 48)
    texture = replace(PAINTED, size=size, mesh=mesh, layers=[Layer(Swatch(*ROCK), mask)])
    dirty, color = DirtyRegion(plan_texture(either, texture)), np.zeros((200, 1300, 3))
    for columns in (slice(0), slice(3, 6), slice(30, 33)):
        mask[24:40, columns] = 1
        before = color.copy()
        dirty.retarget(plan_texture(either, texture))
        while dirty.remaining:
            for box, maps in dirty.render_some():
                color[box.slices] = maps["color"]
        assert (
            difference(color, generate(either, texture)["color"])
            <= LEVEL
            < difference(color, before)
        )


def test_paint_shows_where_it_is_on_every_chart(either):
    mask = np.zeros((64, 64))
    mask[:32] = 1
    texture = replace(
        PAINTED, mesh=sheet(on_ball), density=110, layers=[Layer(Swatch(*ROCK), mask)]
    )
    color = generate(either, texture)["color"]
    for left in range(20, 340, 40):
        assert is_rock(color[50:130, left : left + 40]) and is_grass(
            color[254:334, left : left + 40]
        )


@pytest.mark.parametrize("kind", ["thin sheet", "spring"])
def test_sheets_that_lie_behind_one_another_keep_their_own_paint(model, kind):
    def position(s, t):
        if kind == "thin sheet":
            return 1 - np.abs(2 * s - 1), np.where(s > 0.5, 0.001, 0), t
        return (2 - t) * np.cos(4 * np.pi * s), (2 - t) * np.sin(4 * np.pi * s), 2.5 * s

    layers = [Layer(Swatch(*ROCK), np.array([[0, 1.0]]))]
    density = 300 if kind == "thin sheet" else 70
    texture = replace(PAINTED, mesh=sheet(position, 96, 4), density=density, layers=layers)
    color = generate(model, texture)["color"]
    assert is_grass(color[40:340, 50:140]) and is_rock(color[40:340, 244:334])


@pytest.fixture(scope="module")
def stripes():
    """Upright ridges, with the normals that belong to them."""
    phase = np.arange(192) / 3 + np.random.default_rng(0).normal(0, 0.05, (192, 192))
    grey, slope = 0.5 + 0.3 * np.sin(phase), -0.5 * np.cos(phase)
    normal = np.stack([slope, 0 * slope, np.sqrt(1 - slope**2)], axis=2) / 2 + 0.5
    maps = {"color": grey[..., None].repeat(3, 2), "normal": normal, "height": grey[..., None]}
    return photo_model({name: one.astype("f4") for name, one in maps.items()}, structure="off")


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turn", [0, 30, 90, 200])
def test_up_follows_the_object_and_normals_follow_the_uvs(stripes, turn, mirrored):
    wall = sheet(on_wall, 2, 2)
    uv = (wall.uvs @ [1, 1j] - 0.5 - 0.5j) * 0.7
    uv = (uv.conj() if mirrored else uv) * np.exp(1j * np.radians(turn)) + 0.5 + 0.5j
    mesh = replace(wall, uvs=np.stack([uv.real, uv.imag], axis=2))
    maps = {
        k: v[90:166, 90:166]
        for k, v in generate(stripes, Texture(size=(256, 256), mesh=mesh)).items()
    }
    assert angle_between(dominant_direction(maps["color"]), 90 + turn) < 4
    down, across = np.gradient(maps["height"][..., 0])
    assert correlation(np.dstack([-across, down]), maps["normal"][..., :2]) > 0.9


def test_an_angle_turns_even_a_generator_that_cannot_steer(pbr_model):
    texture = Texture(
        base=pbr_model.swatches["Grey bark"], size=(256, 256), mesh=sheet(on_wall, 1, 1)
    )
    upright, turned = (
        dominant_direction(generate(pbr_model, replace(texture, steering=steering))["color"])
        for steering in (Steering(), Steering(angle=60))
    )
    assert angle_between(turned, upright + 60) < 8


def test_a_stroke_steers_the_grain_on_a_turned_island(stripes):
    wall = sheet(on_wall, 2, 2)
    mesh, ends = replace(wall, uvs=wall.uvs[..., ::-1]), np.array([[0.3, 0.3], [0.6, 0.45]], "f4")
    steering = Steering(angle=Flow(ends.tobytes(), -90))
    color = generate(stripes, Texture(size=(256, 256), mesh=mesh, steering=steering))["color"]
    assert angle_between(dominant_direction(color[30:220, 30:220]), np.degrees(np.arctan(0.5))) < 6


def on_box(s, t):
    x, y, z = on_cylinder(s + 1 / 8, t)
    return x * np.sqrt(2), y * np.sqrt(2), z


def on_barrel(s, t):
    x, y, z = on_cylinder(s, t)
    return x * (1 + 0.8 * t * (1 - t)), y * (1 + 0.8 * t * (1 - t)), z


@pytest.mark.parametrize(("position", "columns"), [(on_box, 4), (on_cylinder, 32), (on_barrel, 32)])
def test_courses_run_level_all_the_way_round(position, columns):
    wall = load_model(SAMPLES / "stone_wall.cooc")
    mesh = sheet(position, columns, 8, (0, 0), (1, 1))
    plan = plan_texture(wall, Texture(size=(1024, 320), mesh=mesh, density=160))
    assert plan.surface.atlas.pages[0].closed == (position != on_barrel), (
        "it is unrolled without a cut"
    )
    grey = render(plan)["color"].mean(axis=2)
    profiles = grey.reshape(320, 8, -1).mean(axis=2).T
    wave = profiles @ np.exp(2j * np.pi * abs(wall.lattice[0]) * np.arange(320))
    wave -= profiles.mean(axis=1) * np.exp(2j * np.pi * abs(wall.lattice[0]) * np.arange(320)).sum()
    assert np.abs(np.angle(wave / wave.mean())).max() < 0.8


def test_density_and_not_the_size_decides_the_grain(stripes):
    def ridges(side, **more):
        texture = Texture(size=(side, side), mesh=sheet(on_wall, 1, 1, (0, 0), (1, 1)), **more)
        rows = generate(stripes, texture)["height"][..., 0]
        return np.abs(np.fft.rfft(rows - rows.mean())).mean(axis=0).argmax()

    assert ridges(150, density=190) == ridges(400, density=190) == ridges(190)
    assert [ridges(190), ridges(100, density=380)] == pytest.approx([10, 20], abs=1)


def test_udim_tiles_have_their_own_masks_and_frames(model, tmp_path):
    mesh, layer = halves(on_cylinder, *ON_TWO_TILES), Layer(Swatch(*ROCK), {1002: np.ones((4, 4))})
    texture = replace(PAINTED, size=(300, 200), mesh=mesh, layers=[layer])
    first, second = (generate(model, texture, udim=tile)["color"] for tile in mesh.tiles)
    assert is_grass(first[:, 80:220]) and is_rock(second[:, 80:220])
    with pytest.raises(CoocError, match="UDIM tiles 1001, 1002"):
        generate(model, texture)
    for frames, written in ((3, 3), (3, 0), (2, 1)):
        assert (
            bake_morph(model, Morph(stops=[texture, PAINTED], frames=frames), tmp_path) == written
        )
    names = [f"color_000{frame}.{tile}.png" for frame in (1, 2) for tile in (1001, 1002)]
    assert sorted(path.name for path in tmp_path.iterdir()) == names


def test_an_automatic_layout_runs_on_across_seams(model):
    texture = Texture(size=(1024, 1024), mesh=halves(on_cylinder, *MIRRORED_AND_SMALL), density=300)
    mask = auto_layout(find_subtextures(model), texture, patch_size=0.4).layers[0].mask
    t = np.linspace(0.02, 0.98, 200)
    for seam in (0, 0.5):
        sides = (uvs_of(MIRRORED_AND_SMALL, np.full(200, (seam + s) % 1), t) for s in (-1e-3, 1e-3))
        assert np.equal(*(look_up(mask, uv @ [1, 1j]) for uv in sides)).mean() > 0.9
    assert 0.05 < mask.mean() < 0.9


def as_they_come():
    ball, wall = sheet(on_ball), sheet(on_wall, 2, 2)
    fin = replace(wall, points=wall.points[:, [1, 0, 2]], uvs=wall.uvs * 0.04)
    crumbs = [replace(fin, points=fin.points * 0.01 + 0.03 * n) for n in range(150)]
    flipped = ball.triangles.copy()
    flipped[::7] = flipped[::7, ::-1]
    noise = np.random.default_rng(0).normal(0, 0.1, ball.points.shape)
    return {
        "non-manifold": join_meshes(
            [wall, fin, replace(fin, points=-fin.points[:, [0, 1, 2]] * [1, 1, -1])]
        ),
        "loose parts": join_meshes([ball, *crumbs]),
        "doubled": join_meshes([ball, ball]),
        "flipped faces": replace(ball, triangles=flipped),
        "crumpled": replace(ball, points=ball.points + noise),
        "tiny and far": replace(ball, points=ball.points * 1e-4 + 5),
        "huge": replace(ball, points=ball.points * 1e5),
        "over the border": replace(ball, uvs=ball.uvs - 0.3),
        "in one far tile": replace(ball, uvs=ball.uvs + 3),
        "some UVs collapsed": replace(ball, uvs=np.where(ball.uvs < 0.2, 0.2, ball.uvs)),
        "one triangle": Mesh(np.eye(3), [[0, 1, 2]], [[[0, 0], [1, 0], [0, 1]]]),
    }


@pytest.mark.parametrize("name", as_they_come())
def test_meshes_as_they_come(model, name):
    color = generate(model, replace(PAINTED, size=(160, 130), mesh=as_they_come()[name]))["color"]
    assert is_grass(color) and color.std() > 0.02 and color.max() < 0.8


def test_what_will_show_is_said_and_decides_the_mapping():
    meshes, wall = as_they_come(), sheet(on_wall)
    assert not notes_on(sheet(on_ball)) and suits_surface(sheet(on_ball))
    assert "50% of the UVs lie on other islands" in notes_on(meshes["doubled"])[0]
    assert "UVs without an area" in notes_on(meshes["some UVs collapsed"])[0]
    assert "cross from one UDIM tile" in notes_on(sheet(on_ball, extent=(1.8, 0.9)))[0]
    assert not suits_surface(wall) and not suits_surface(sheet(on_ball, extent=(4, 4)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda one: {"mesh": replace(one, points=one.points * np.nan)}, "not numbers"),
        (lambda one: {"mesh": replace(one, points=one.points * 0)}, "No face .* has an area"),
        (lambda one: {"mesh": replace(one, uvs=one.uvs * 0)}, "UVs have no area"),
        (lambda one: {"mesh": replace(one, uvs=one.uvs * 40 - 20)}, "would repeat"),
        (lambda one: {"mesh": replace(one, triangles=one.triangles + 1)}, "does not have"),
        (lambda one: {"mesh": replace(one, uvs=one.uvs[1:])}, r"UVs \(m, 3, 2\)"),
        (lambda one: {"density": 1e6}, "use at most"),
        (lambda one: {"density": -1}, "density is -1"),
        (lambda one: {"mesh": None, "density": 5}, "give a mesh"),
        (lambda one: {"keep_photo": True}, "only in a square"),
    ],
)
def test_mistakes_are_named(model, change, message):
    ball = sheet(on_ball)
    with pytest.raises(CoocError, match=message):
        generate(model.instant, Texture(**{"size": (64, 64), "mesh": ball} | change(ball)))
