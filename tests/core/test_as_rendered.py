"""Textures on meshes as a renderer shows them, and morphs that pass a stop."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import Layer, MeshMask, Morph, Texture, generate, load_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.mesh.facets import dot, normalized
from cooc_blender.core.mesh.mesh import join_meshes
from cooc_blender.core.mesh.tangents import corner_normals, corner_tangents
from cooc_blender.core.mesh.texels import Unwrap
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.meshes import on_ball, on_wall, sheet
from tests.solids import box, flipped, moved
from tests.support import MODEL

BALL = sheet(on_ball, 8, 6)
SMOOTH = replace(BALL, normals=BALL.points[BALL.triangles])


@pytest.fixture(scope="module")
def rusty():
    return load_model(MODEL.with_name("procedural_rusty_paint.cooc"))


def test_normals_count_only_in_edition_3_and_only_for_the_normal_map(pbr_model, model):
    def planned(model, mesh, edition):
        return plan_texture(model, Texture(size=(64, 64), mesh=mesh, edition=edition))

    assert SMOOTH.id == BALL.id
    assert planned(model, SMOOTH, 3).fingerprint == planned(model, BALL, 3).fingerprint
    for edition in (1, 2, 3):
        stacks = [planned(pbr_model, mesh, edition) for mesh in (BALL, SMOOTH)]
        first, second = map(render, stacks)
        assert np.array_equal(first["color"], second["color"])
        assert np.array_equal(first["normal"], second["normal"]) == (edition < 3)
        assert (stacks[0].fingerprint == stacks[1].fingerprint) == (edition < 3)


@pytest.mark.parametrize("side", [1, -1], ids=["plain", "mirrored"])
def test_tangents_turn_smoothly_over_a_fan_of_uvs(side):
    """On a flat ring whose u runs round it, the true tangent is at right angles to the radius."""

    def ring(s, t):
        return (2 - t) * np.cos(2 * np.pi * s), (2 - t) * np.sin(2 * np.pi * s), 0

    mesh = sheet(ring, 12, 2, (0.5 - 0.45 * side, 0.05), (0.9 * side, 0.9))
    facets, errors = mesh.facets, []
    for tangents in (None, mesh.tangents):
        texels = Unwrap(facets, (128, 128), None, 0, tangents).texels(Box(20, 20, 88, 88))
        corners = facets.points[facets.triangles[texels.triangle]] @ (1, 1j, 0)
        places = dot(facets.barycentric(texels.triangle, texels.local), corners)
        found = texels.tangent * (corners[:, 1] - corners[:, 0])
        errors.append(np.abs(np.angle(found / (side * 1j * places), deg=True)).mean())
    assert errors[0] > 7 and errors[1] < 2.5


def test_unknown_normals_are_smooth_but_at_hard_edges():
    mesh = join_meshes([SMOOTH, moved(box(), 3, 0, 0), flipped(sheet(on_wall, 2, 2))])
    mesh.normals[-1] = np.nan
    count, (tangents, alone) = (
        len(SMOOTH.facets),
        (
            corner_tangents(one.facets, corner_normals(one.facets, one.normals)).T
            for one in (mesh, SMOOTH)
        ),
    )
    assert tangents[:count] == pytest.approx(alone, abs=1e-4)
    assert tangents[count] == pytest.approx(np.tile((1, 0, 0), (3, 1)), abs=1e-5)
    assert tangents[-1] == pytest.approx(np.tile((1, 0, 0), (3, 1)), abs=1e-5)
    outward = normalized(SMOOTH.facets.points[SMOOTH.facets.triangles])
    assert np.abs(dot(tangents[:count], outward)).max() < 1e-4


def test_facing_up_covers_a_small_level_face(rusty):
    layer = Layer(rusty.swatches["Deep rust"], MeshMask("up"), crispness=0.9)
    texture = Texture(
        base=rusty.swatches["Clean paint"], size=(256, 256), mesh=box(), layers=[layer], edition=3
    )
    color = generate(rusty, texture)["color"]
    rust = color[..., 0] > color[..., 1] + 0.02
    assert rust[64:128, 64:128].mean() > 0.9 and rust[192:].mean() < 0.1


@pytest.mark.parametrize("repeat", ["once", "loop"])
def test_a_crisp_morph_does_not_pop_at_a_stop_with_another_seed(rusty, repeat):
    bases = (rusty.swatches[name] for name in ("Clean paint", "Deep rust", "Chips"))
    stops = [Texture(base=base, size=(64, 64), seed=n) for n, base in enumerate(bases)]
    planner = morph_planner(rusty, Morph(stops=stops, frames=601, crispness=0.9, repeat=repeat))
    for frames in [(300, 302)] if repeat == "once" else [(201, 202), (401, 402), (601, 1)]:
        before, after = (render(planner.frame(one))["color"] for one in frames)
        assert np.abs(before - after).mean() < 1 / 255
