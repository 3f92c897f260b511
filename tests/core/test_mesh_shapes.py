"""What the core makes of a mesh: its tiles, its other faces, its winding and its precision."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import CoocError, Mesh, MeshMask
from cooc_blender.core.mesh import mesh as mesh_module
from cooc_blender.core.mesh.checks import inside_out_share, notes_on
from cooc_blender.core.mesh.fields import Subject, shape_mask, timing_map
from cooc_blender.core.mesh.mesh import join_meshes, with_tiles_of
from cooc_blender.core.mesh.udim import look_up
from tests.meshes import on_ball, on_cylinder, on_wall, sheet
from tests.solids import box, flipped, moved, only

WALL = sheet(on_wall, 4, 4)
MIRRORED = flipped(replace(WALL, points=WALL.points * (-1, 1, 1)))
BALL = sheet(on_ball)


def shifted(mesh, u, v=0):
    return replace(mesh, uvs=mesh.uvs + np.array([u, v]))


def test_a_sliver_along_a_border_needs_no_tile():
    sliver = sheet(lambda s, t: (s, 0, 1 + t / 100), 2, 1, (0.05, 0.9995), (0.9, 0.0005))
    mesh = join_meshes([WALL, sliver])
    assert mesh.tiles == ()
    assert join_meshes([mesh, shifted(BALL, 1)]).tiles == (1001, 1002)
    assert replace(mesh, keep_tiles=True).tiles == (1001, 1011)


@pytest.mark.parametrize("offsets", [[(1, 0)], [(3, 0)], [(0, 1)], [(1, 0), (2, 5)]])
def test_mirrored_islands_that_are_offset_share_one_image(offsets):
    mesh = join_meshes([WALL, *(shifted(MIRRORED, *one) for one in offsets)])
    kept = replace(mesh, keep_tiles=True)
    assert mesh.tiles == () and "lie on other islands" in notes_on(mesh)[0]
    assert len(kept.tiles) == len(offsets) + 1 and kept.id != mesh.id


def test_an_edit_does_not_merge_tiles_that_may_have_paint():
    mirrored, udim = (join_meshes([WALL, shifted(one, 1)]) for one in (MIRRORED, BALL))
    assert with_tiles_of(mirrored, udim).tiles == (1001, 1002)
    assert with_tiles_of(mirrored, WALL).tiles == with_tiles_of(WALL, udim).tiles == ()


def test_offset_copies_of_some_islands_share_one_image():
    assert join_meshes([box(), shifted(only(box(), [0, 1], others=False), 1)]).tiles == ()


def test_layouts_of_their_own_keep_their_tiles():
    middle = np.isin(np.arange(32), (10, 11))[:, None, None]
    for mesh in (
        join_meshes([WALL, shifted(moved(WALL, 2, 0, 0), 1)]),
        join_meshes([WALL, shifted(MIRRORED, 1.01)]),
        replace(WALL, uvs=WALL.uvs + middle * (1, 0)),
    ):
        assert mesh.tiles == (1001, 1002)
        assert mesh.id == replace(mesh, keep_tiles=True).id
    assert join_meshes([WALL, shifted(MIRRORED, 1), shifted(BALL, 2)]).tiles == (1001, 1002, 1003)


def test_too_many_tiles_or_triangles_are_refused(monkeypatch):
    cards = [
        sheet(on_wall, 1, 1, (n % 10 + 0.1 + n / 500, n // 10 + 0.1), (0.5, 0.5))
        for n in range(101)
    ]
    assert len(join_meshes(cards[:100]).tiles) == 100
    with pytest.raises(CoocError, match="101 UDIM tiles, and the most is 100"):
        notes_on(join_meshes(cards))
    assert join_meshes([shifted(cards[0], n % 10, n // 10) for n in range(101)]).tiles == ()
    monkeypatch.setattr(mesh_module, "MAX_TRIANGLES", 40)
    with pytest.raises(CoocError, match="64 triangles"):
        join_meshes([WALL, MIRRORED])


@pytest.mark.parametrize(
    "wrong",
    [
        {"normals": np.zeros((32, 3))},
        {"others": np.zeros((2, 4), int)},
        {"others": np.zeros((2, 3))},
        {"others": [[0, 1, 25]]},
        {"others": [[0, 1, -1]]},
    ],
)
def test_wrong_normals_and_other_faces_are_refused(wrong):
    with pytest.raises(CoocError):
        replace(WALL, **wrong)


def at_middles(mesh, mask, weights=(1 / 3, 1 / 3, 1 / 3)):
    return look_up(shape_mask(Subject(mesh, (96, 96)), mask), mesh.facets.uv @ weights)


def test_masks_are_the_same_whichever_faces_have_another_material():
    whole = join_meshes([moved(box(), 0, 0, 0.5), sheet(lambda s, t: (3 * s - 1, 3 * t - 1, 0.5))])
    whole = replace(
        whole, uvs=whole.uvs + (np.arange(len(whole.uvs)) >= 12)[:, None, None] * (1, 0)
    )
    walls = only(whole, range(8))
    islands = sheet(on_wall, 60, 60, (0, 0), (1, 1)).facets.uv.mean(axis=1)
    islands = islands[(islands.imag < 0.24) & (islands.imag > 0.01) & (islands.real < 0.6)]
    for source in ("edges", "cavities", "low"):
        ours, wanted, alone = (
            look_up(shape_mask(Subject(one, (96, 96)), MeshMask(source, 0.8)), islands)
            for one in (walls, whole, replace(walls, others=None))
        )
        assert np.abs(ours - wanted).mean() < 0.01
        assert source == "low" or np.abs(alone - wanted).mean() > 0.05


def test_low_is_near_the_foot_of_the_whole_object():
    tower = join_meshes([moved(box(), 0, 0, 9), box()])
    assert not at_middles(only(tower, range(12)), MeshMask("low")).any()


def test_a_small_part_of_a_vast_object_is_measured_finely():
    ground = sheet(lambda s, t: (2e5 * s - 1e5, 2e5 * t - 1e5, 0), 1, 1)
    post = only(join_meshes([box(), ground]), range(8))
    assert post.shape.areas.sum() == pytest.approx(6 + 3.02**2, rel=1e-3)
    assert at_middles(post, MeshMask("cavities", 0.8), (0.48, 0.48, 0.04))[::2].min() > 0.9
    times = look_up(timing_map(Subject(post, (96, 96)), MeshMask("low")), post.voxels.samples.uv)
    assert np.quantile(times, (0.25, 0.75)) == pytest.approx((0.25, 0.75), abs=0.05)


def test_faces_that_are_inside_out_get_a_note():
    ball_and_box = join_meshes([BALL, flipped(moved(box(), 0.5, 0, 0))])
    for mesh, share in (
        (flipped(BALL), 1),
        (flipped(box(2, 2, 2)), 1),
        (flipped(box(), [0, 1]), 1 / 6),
        (flipped(box(), range(10)), 5 / 6),
        (flipped(WALL, range(8)), 1 / 4),
        (flipped(only(BALL, range(48, 576), others=False)), 1),
        (only(flipped(box()), [0, 1]), 1),
        (flipped(join_meshes([box(2, 2, 2), flipped(moved(box(), 0.5, 0.5, 0.5))])), 0.8),
        (ball_and_box, 6 / ball_and_box.facets.areas.sum()),
        (join_meshes([flipped(moved(box(), 2 * n, 0, 0)) for n in range(20)]), 1),
    ):
        assert inside_out_share(mesh) == pytest.approx(share)
        assert "inside out" in notes_on(mesh)[-1]


def test_sheets_rooms_and_hollow_things_are_not_inside_out():
    for mesh in (
        BALL,
        flipped(WALL),
        flipped(sheet(on_cylinder)),
        flipped(only(box(), range(10), others=False)),
        flipped(box(4, 3, 2.4)),
        only(flipped(box(4, 3, 2.4)), [8, 9]),
        only(flipped(box(), [0, 1]), range(2, 12)),
        join_meshes([box(2, 2, 2), flipped(moved(box(), 0.5, 0.5, 0.5))]),
        join_meshes([WALL, flipped(WALL)]),
    ):
        assert inside_out_share(mesh) == 0


def test_a_scan_far_from_the_origin_keeps_its_shape():
    near = join_meshes([BALL])
    far = join_meshes([moved(BALL, 5e5, 4e6, 300)])
    assert len(far.facets) == len(near.facets)
    assert far.facets.areas == pytest.approx(near.facets.areas, rel=1e-4)
    assert far.id != Mesh(far.points.astype("f4"), far.triangles, far.uvs).id
    for mask in (MeshMask("up"), MeshMask("low"), MeshMask("edges")):
        assert at_middles(far, mask) == pytest.approx(at_middles(near, mask), abs=0.01)
    assert join_meshes([moved(BALL, 100, 0, 0)]).points.dtype == np.float32
