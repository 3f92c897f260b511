"""The masks that know the object: even wear, streaks, occlusion, noise, parts, and all combined."""

from dataclasses import replace

import numpy as np
import pytest

from cooc_blender.core import CoocError, Layer, MeshMask, Texture, find_wear, generate, load_model
from cooc_blender.core.base.arrays import Box
from cooc_blender.core.jobs.mask_notation import parse_mask
from cooc_blender.core.mesh.fields import Subject, shape_mask
from cooc_blender.core.mesh.mesh import join_meshes
from cooc_blender.core.mesh.udim import look_up
from cooc_blender.core.model.bundled import BUNDLED
from cooc_blender.core.pipeline.planner import plan_texture
from cooc_blender.core.render.render import render
from tests.meshes import on_ball, on_wall, sheet
from tests.solids import box, moved, only
from tests.support import LEVEL, difference

SIDE = 256
WHOLE = {"corner": (0, 0), "extent": (1, 1)}
WALL = sheet(on_wall, 4, 4, **WHOLE)
GREY = {"color": np.full((SIDE, SIDE, 3), 0.8, np.float32)}


@pytest.fixture(scope="module")
def rust():
    return load_model(BUNDLED / "procedural_rust.cooc")


def baked(mesh, mask, **more):
    return shape_mask(Subject(mesh, (SIDE, SIDE), even_wear=True, **more), mask)


def share(mesh, image):
    return look_up(image, mesh.voxels.samples.uv).mean()


def spot(row, column, radius=5):
    rows, columns = np.indices((SIDE, SIDE))
    return (np.hypot(rows - row, columns - column) < radius).astype(np.float32)


def covers(rust, *masks, mesh=WALL, over=GREY, **settings):
    """What each of some layers covers. The first grows, and the others stain."""
    clean, worn, _ = find_wear(rust)
    modes = ["grow", *["stain"] * len(masks)]
    layers = [Layer(worn, a, clean=clean, mode=b) for a, b in zip(masks, modes, strict=False)]
    maps = generate(
        rust, Texture(mesh=mesh, over=over, layers=layers, **settings), layer_masks=True
    )
    return [maps[f"layer{n + 1}"][..., 0] for n in range(len(masks))]


def cloth_of(rust, *parts, others=None, spare=0.3):
    """Whether each part is cloth. Each is a mesh, a roughness for each half, and a metallic.

    The upper half of the maps is not in use, and has the roughness `spare`.
    """
    count = len(parts)
    meshes = [
        replace(moved(one[0], 3 * n, 0, 0), uvs=(0.1 + 0.8 * one[0].uvs + (n, 0)) / (count, 2))
        for n, one in enumerate(parts)
    ]
    mesh = join_meshes(meshes)
    if others:
        mesh = only(join_meshes([mesh, moved(others, -9, 0, 0)]), range(len(mesh.triangles)))
    rows = {"roughness": [one[1] for one in parts], "metallic": [[one[2]] * 2 for one in parts]}
    over = {
        name: np.tile(np.repeat(np.ravel(row), 16)[:, None], (32 * count, 1, 1)).astype("f4")
        for name, row in rows.items()
    }
    over["roughness"][: 16 * count] = spare
    over["color"] = np.full((32 * count, 32 * count, 3), 0.8, np.float32)
    (cover,) = covers(rust, MeshMask("cloth", amount=0), mesh=mesh, over=over)
    return [bool(share(one, cover) > 0.5) for one in meshes]


def test_cloth_is_what_is_both_rounded_and_matte_all_over(rust):
    ball, matte, glossy = sheet(on_ball, **WHOLE), (0.8, 0.8), (0.3, 0.3)
    hard = [(ball, glossy, 0), (ball, (0.3, 0.8), 0), (ball, matte, 1)]
    assert cloth_of(rust, (ball, matte, 0), *hard) == [True, False, False, False]


def test_a_flat_matte_part_is_cloth_only_beside_cushions(rust):
    ball, panel = sheet(on_ball, **WHOLE), (box(1, 1, 1), (0.8, 0.8), 0)
    frame, cushion = [(ball, (0.3, 0.3), 0)] * 2, (ball, (0.8, 0.8), 0)
    assert cloth_of(rust, panel, *frame) == [False, False, False]
    assert cloth_of(rust, panel, cushion, *frame) == [True, True, False, False]


def test_a_prop_that_is_matte_as_a_whole_has_no_cloth_unless_it_is_one_material_of_many(rust):
    cushion = sheet(on_ball, **WHOLE), (0.8, 0.8), 0
    assert cloth_of(rust, cushion, (box(1, 1, 1), (0.8, 0.8), 0)) == [False, False]
    card = WALL, (0.8, 0.8), 0
    assert cloth_of(rust, card, others=box(3, 3, 3)) == [False]
    assert cloth_of(rust, cushion, card, others=box(3, 3, 3)) == [True, True]


@pytest.mark.parametrize("spare", [0, 0.8])
def test_a_matte_material_whose_map_has_no_gloss_is_cloth_only_as_a_small_trimming(rust, spare):
    pipe = sheet(on_ball, **WHOLE), (0.8, 0.8), 0
    assert cloth_of(rust, pipe, others=box(3, 3, 3), spare=spare) == [False]
    assert cloth_of(rust, pipe, others=box(6, 6, 6), spare=spare) == [True]


def on_handle(s, t):
    return (
        0.2 + 0.6 * t,
        -0.1 + 0.008 * np.cos(2 * np.pi * s),
        0.5 + 0.008 * np.sin(2 * np.pi * s),
    )


def ribbed(s, t):
    radius = 1 + 0.25 * np.abs(t * 6 % 1 - 0.5)
    return radius * np.cos(2 * np.pi * s), radius * np.sin(2 * np.pi * s), 3 * t


def test_one_setting_gives_like_wear_on_unlike_shapes_and_none_on_a_ball():
    shapes = box(), box(3, 0.4, 1), sheet(ribbed, 48, 12)
    shares = [share(one, baked(one, MeshMask("edges"))) for one in shapes]
    assert min(shares) > 0.06 and max(shares) < 0.15
    assert baked(sheet(on_ball, 48, 24), MeshMask("edges")).max() < 0.1


def test_a_thin_handle_is_no_edge_from_end_to_end():
    mesh = join_meshes([box(), sheet(on_handle, 12, 4, (0.6, 0.55), (0.3, 0.3))])
    handle, wall = np.s_[50:105, 160:225], np.s_[192:, :64]
    even, plain = (
        shape_mask(Subject(mesh, (SIDE, SIDE), even_wear=one), MeshMask("edges"))
        for one in (True, False)
    )
    assert plain[handle].mean() > 0.9 and even[handle].mean() < 0.5
    assert even[wall][0, 8:-8].min() > 0.8 and even[wall][20:44, 20:44].max() < 0.05


def test_the_facets_of_a_cylinder_are_no_edges():
    image = baked(sheet(ribbed, 20, 12, **WHOLE), MeshMask("edges", 0.6))
    assert np.ptp(image[40:216].mean(axis=0)) < 0.25 * np.ptp(image[40:216].mean(axis=1))


@pytest.mark.parametrize("across", [False, True])
def test_edges_and_cavities_read_the_normal_map(rust, across):
    rows = np.arange(SIDE)[:, None] + np.zeros(SIDE)
    height = 3 * (np.exp(-(((rows - 80) / 4) ** 2)) - np.exp(-(((rows - 176) / 4) ** 2)))
    down, right = np.gradient(height.T if across else height)
    normal = np.dstack([-right, down, np.ones_like(down)])
    over = GREY | {"normal": normal / np.linalg.norm(normal, axis=2, keepdims=True) / 2 + 0.5}
    for source, on, off in (("edges", 80, 176), ("cavities", 176, 80)):
        (cover,) = covers(rust, MeshMask(source), over=over)
        by_line = cover.mean(axis=0 if across else 1)
        assert by_line[on] > 0.8 and by_line[off] < 0.2 and by_line[120:136].max() < 0.05


@pytest.mark.parametrize("turned", [False, True])
def test_streaks_run_down_from_a_patch_whatever_the_uvs(turned):
    mesh = replace(WALL, uvs=WALL.uvs[..., ::-1]) if turned else WALL
    patch = spot(60, 128, 12)
    turn = (lambda one: one[::-1, ::-1].T) if turned else (lambda one: one)
    image = turn(baked(mesh, MeshMask("streaks", 0.7, image=turn(patch), size=0.4)))
    assert image[85:120, 112:144].mean() > 0.1 and image[80:130, 112:144].max(axis=1).min() > 0.3
    assert image[:42].max() < 0.01 and image[:, :100].max() < 0.01 and image[:, 156:].max() < 0.01
    assert image[200:].mean() < 0.3 * image[80:136].mean()


def test_streaks_cross_a_seam_and_follow_a_slope():
    def dome(s, t):
        return on_ball(s, 0.5 + t / 2)

    upper, lower = (
        sheet(lambda s, t, n=n: dome(s, (t + n) / 2), 32, 8, (0, 0.5 - n / 2 + 0.02), (1, 0.45))
        for n in (1, 0)
    )
    mesh = join_meshes([upper, lower])
    image = baked(mesh, MeshMask("streaks", 0.7, image=spot(235, 64, 8), size=0.5))
    assert image[10:50, 54:74].max(axis=1).min() > 0.3 and image[:128, 100:].max() < 0.01


@pytest.mark.parametrize("origin", ["ledges", "edges"])
def test_streaks_hang_from_the_top_of_a_box_and_are_long_and_thin(origin):
    image = baked(box(), MeshMask("streaks", origin=origin, size=0.12))
    walls, top = image[192:].reshape(64, 4, 64)[:, :, 8:-8], image[72:120, 72:120]
    assert walls[2:16].mean() > max(3 * walls[44:58].mean(), 0.03) and top.max() < 0.01
    assert np.abs(np.diff(walls, axis=2)).mean() > 2 * np.abs(np.diff(walls, axis=0)).mean()


def test_streaks_run_from_a_layers_own_paint(rust):
    mask = MeshMask("streaks", 0.7, origin="paint", paint=0.5 + spot(60, 128, 10) / 2, size=0.4)
    (cover,) = covers(rust, mask)
    assert cover[58:62, 126:130].min() > 0.5 and cover[80:120, 115:141].mean() > 0.05
    assert cover[:40].max() == cover[:, :95].max() == 0
    assert covers(rust, replace(mask, paint=None))[0].max() == 0


def test_streaks_drip_from_the_chips_of_the_layer_below_and_any_region_agrees(rust):
    drips = MeshMask("streaks", 0.7, origin="chips", size=0.4)
    chips, runs = covers(rust, spot(60, 70, 10), drips)
    assert chips[80:].max() == 0 and runs[80:120, 58:82].mean() > 0.03 and runs[:, 110:].max() == 0
    _, runs = covers(rust, spot(60, 190, 10), drips)
    assert runs[80:120, 178:202].mean() > 0.03 and runs[:, :150].max() == 0
    assert covers(rust, drips)[0].max() == 0, "it has no layer below"
    worn = find_wear(rust).worn
    layers = [Layer(worn, spot(60, 70, 10)), Layer(worn, drips, mode="stain")]
    stack, part = (
        plan_texture(rust, Texture(mesh=WALL, over=GREY, layers=layers)),
        Box(50, 75, 40, 60),
    )
    assert difference(render(stack, part)["color"], render(stack)["color"][part.slices]) <= LEVEL


def test_occlusion_sees_a_neighbour_and_nothing_on_a_lone_box():
    assert baked(box(), MeshMask("ao", 0.6)).max() < 0.05
    both = join_meshes([box(), moved(box(1, 2, 2), 1.08, -0.5, -0.5)])
    walls = baked(only(both, range(12)), MeshMask("ao"))[200:248].reshape(48, 4, 64)[:, :, 8:-8]
    _, facing, _, behind = walls.mean(axis=(0, 2))
    assert facing > 0.6 and behind < 0.01


def test_noise_takes_its_amount_in_blotches_of_its_size_and_has_no_seam():
    mesh = box()
    for amount in (0.2, 0.5, 0.8):
        assert share(mesh, baked(mesh, MeshMask("noise", amount, 0.02))) == pytest.approx(
            amount, abs=0.03
        )
    large, small = (baked(mesh, MeshMask("noise", size=one))[192:] for one in (0.3, 0.05))
    assert np.abs(np.diff(small)).mean() > 3 * np.abs(np.diff(large)).mean()
    assert np.abs(large[:, 0] - large[:, -1]).mean() < 0.05
    for other in (
        baked(mesh, MeshMask("noise", size=0.3, seed=1)),
        baked(mesh, MeshMask("noise", size=0.3), seed=1),
    ):
        assert np.abs(other[192:] - large).mean() > 0.15


def test_parts_are_faces_or_the_loose_part_at_a_point():
    left, right = (sheet(on_wall, 1, 1, (u, 0), (0.45, 1)) for u in (0, 0.55))
    mesh = join_meshes([left, moved(right, 2, 0, 0)])
    for mask in (MeshMask("parts", 0.9, vector=(2.1, 1, 0)), MeshMask("parts", 0.1, faces=[2, 3])):
        image = baked(mesh, mask)
        assert image[:, :110].max() == 0 and image[:, 145:].min() == 1


@pytest.mark.parametrize("mode", ["grow", "blend"])
def test_masks_combine_in_their_order_under_the_paint(rust, mode):
    across, down = (np.float32(one >= 128) for one in np.indices((SIDE, SIDE))[::-1])
    first, paint = (
        MeshMask("image", image=across),
        0.5 + (spot(64, 64, 50) - spot(192, 192, 50)) / 2,
    )

    def corners(*then, paint=None):
        mask = replace(
            first, then=[MeshMask("image", image=b, operation=a) for a, b in then], paint=paint
        )
        layer = Layer(find_wear(rust).worn, mask, mode=mode)
        texture = Texture(mesh=WALL, over=GREY, layers=[layer])
        cover = generate(rust, texture, layer_masks=True)["layer1"]
        return [round(cover[y : y + 24, x : x + 24].mean()) for y in (52, 180) for x in (52, 180)]

    assert corners(("add", down)) == [0, 1, 1, 1]
    assert corners(("multiply", down)) == [0, 0, 0, 1]
    assert corners(("subtract", down)) == [0, 1, 0, 0]
    assert corners(("add", down), ("subtract", across)) == [0, 0, 1, 0]
    assert corners(("multiply", down), paint=paint) == [1, 0, 0, 0]


def test_age_winds_every_layer_back_to_nothing_and_further_on(rust):
    bound = MeshMask("image", image=np.float32(np.indices((SIDE, SIDE))[1] < 192))
    masks = MeshMask("noise", 0.3, then=[bound]), MeshMask("low", 0.7, invert=True)
    found = [covers(rust, *masks, age=age) for age in (0, 0.4, 1, 2)]
    assert not np.any(found[0])
    for shares in np.mean(found, axis=(2, 3)).T:
        assert (np.diff(shares) > 0.01).all()
    assert found[-1][0][:, 200:].max() == 0, "a mask that bounds a layer does not age"
    assert (found[2][0] >= found[1][0] - 0.3).mean() > 0.97, "what has rusted stays"


def test_new_masks_and_age_imply_the_third_edition(rust):
    worn, old = find_wear(rust).worn, MeshMask("edges")
    masks = old, MeshMask("streaks"), replace(old, then=[old])
    assert [Texture(layers=[Layer(worn, one)]).rules.number for one in masks] == [1, 3, 3]
    assert Texture(age=0.5).rules.number == 3


def test_invert_may_be_switched_off_in_words():
    words = "", ",invert", ",invert=true", ",invert=False", ",invert=0"
    assert [parse_mask(f"mesh:up{one}").mask.invert for one in words] == [0, 1, 1, 0, 0]


def test_the_notation_minds_neither_spaces_nor_capitals_nor_a_last_comma():
    spec = parse_mask(" Mesh: Up = 1:0:0, Amount = 0.3, invert = false, paint = My A.png,")
    mask = spec.mask
    assert (mask.source, mask.vector, mask.amount, mask.invert) == ("up", (1, 0, 0), 0.3, False)
    assert str(spec.paint) == "My A.png"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mesh:streaks,multiply=noise,from=edges", "'from' does nothing for this 'noise' mask"),
        ("mesh:streaks=a.png,from=edges", "'from' does nothing for this 'streaks' mask"),
        ("mesh:noise,add=edges,size=0.1", "'size' does nothing for this 'edges' mask"),
        ("mesh:up,multiply=parts=0:0:1,amount=0.1", "'amount' does nothing for this 'parts' mask"),
        ("mesh:streaks,from=paint", "add paint=FILE"),
        ("mesh:up,noise", "write add=noise, multiply=noise or subtract=noise"),
        ("mesh:up,amount=0,3", "write a decimal as 0.3"),
        ("mesh:parts=0,-1,1", "a point as X:Y:Z"),
    ],
)
def test_a_slip_in_the_notation_is_named_and_not_passed_over(text, cause):
    with pytest.raises(CoocError, match=cause):
        parse_mask(text)


def test_the_notation_of_several_masks():
    spec = parse_mask(
        "mesh:edges,amount=0.4,paint=a.png,subtract=up=1:0:0,invert,add=streaks=b.png,seed=2"
    )
    first, second, third = spec.mask.chain
    assert (first.amount, first.invert, str(spec.paint)) == (0.4, False, "a.png")
    assert (second.operation, second.vector, second.invert, second.amount) == (
        "subtract",
        (1, 0, 0),
        True,
        0.5,
    )
    assert (third.operation, third.seed, [one and one.name for one in spec.images]) == (
        "add",
        2,
        [None, None, "b.png"],
    )


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (MeshMask("streak"), "Did you mean 'streaks'"),
        (MeshMask("streaks", origin="sky"), "no origin called 'sky'"),
        (MeshMask("noise", size=0), "size of a mask is 0"),
        (MeshMask("parts", faces=[32]), "from 0 to 31"),
        (MeshMask("up", then=[MeshMask("low", operation="divide")]), "no operation called"),
        (MeshMask("up", then=[MeshMask("low", paint=spot(0, 0))]), "give it to the first"),
        (MeshMask("up", then=[spot(0, 0)]), "flat list of mesh masks"),
        (MeshMask("up", then=[MeshMask("low")] * 8), "the most is 8"),
    ],
)
def test_a_wrong_mask_is_named(rust, mask, cause):
    with pytest.raises(CoocError, match=cause):
        covers(rust, mask)


@pytest.mark.parametrize("source", ["edges", "cavities", "streaks", "ao", "noise"])
def test_udim_tiles_and_flat_meshes_get_masks(rust, source):
    floor = sheet(lambda s, t: (s, t, 0), 1, 1)
    tiled = replace(box(), uvs=box().uvs + (np.arange(12) // 6)[:, None, None] * (1, 0))
    normal = {tile: np.full((1, 1, 3), 128, np.uint8) for tile in tiled.tiles}
    assert np.isfinite(baked(floor, MeshMask(source))).all()
    images = baked(tiled, MeshMask(source, then=[MeshMask("up", operation="add")]), normal=normal)
    assert list(images) == [1001, 1002] and images[1002][72:120, 72:120].min() == 1
