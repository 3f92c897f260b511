"""Meshes on the command line and in job files."""

import numpy as np
import pytest
import trimesh
from PIL import Image

from cooc_blender.core import Layer, MeshMask, Swatch, Texture, generate
from tests.meshes import halves, on_ball, on_cylinder, sheet, write_obj
from tests.support import GRASS, LEVEL, MODEL, PBR_MODEL, ROCK, difference, is_grass, is_rock
from trainer.images import read_image
from trainer.meshes import read_mesh

SWATCHES = [part for x, y in (GRASS, ROCK) for part in ("--swatch", f"{x},{y}")]


@pytest.fixture
def tiled(tmp_path):
    islands = ((0.05, 0.05), (0.9, 0.9)), ((0.05, 1.05), (0.9, 0.9))
    return write_obj(halves(on_cylinder, *islands), tmp_path / "tiled.obj")


def test_the_command_equals_the_api(cooc, model, tmp_path):
    mesh = sheet(on_ball)
    write_obj(mesh, tmp_path / "bäll.obj")
    cooc("generate", MODEL, "-o", "a.png", "--size", 128, "--mesh", "bäll.obj", "--density", 40)
    wanted = generate(model, Texture(size=(128, 128), mesh=mesh, density=40))["color"]
    assert difference(read_image(tmp_path / "a.png")[..., :3], wanted) <= LEVEL


@pytest.mark.parametrize("material", [False, True])
def test_gltf_nodes_are_placed_and_turned_upright(tmp_path, material):
    points, uvs = [[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 0], [0.5, 0], [0, 0.25]]
    part = trimesh.Trimesh(points, [[0, 1, 2]], visual=trimesh.visual.TextureVisuals(uv=uvs))
    scene = trimesh.Scene()
    scene.add_geometry(part, transform=np.diag([2.0, 3, 1, 1]))

    def without_material(tree):
        del tree["meshes"][0]["primitives"][0]["material"], tree["materials"]

    data = trimesh.exchange.gltf.export_glb(
        scene, tree_postprocessor=None if material else without_material
    )
    (tmp_path / "a.glb").write_bytes(data)
    mesh = read_mesh(tmp_path / "a.glb")
    assert np.allclose(mesh.points, [[0, 0, 0], [2, 0, 0], [0, 0, 3]]) and np.allclose(
        mesh.uvs, uvs
    )


def test_udim_masks_outputs_presets_and_frames(cooc, tiled, tmp_path):
    Image.new("L", (8, 8), 255).save(tmp_path / "mask.1011.png")
    common = "--size", 256, "--mesh", tiled
    ran = cooc("generate", MODEL, "-o", "a.png", *common, *SWATCHES, "--mask", "mask.1011.png")
    first, second = (read_image(tmp_path / f"a.{tile}.png")[:, 70:190, :3] for tile in (1001, 1011))
    assert is_grass(first) and is_rock(second) and "a.1001.png, a.1011.png" in ran.out
    cooc("generate", PBR_MODEL, "-o", "Wall.png", *common, "--preset", "unreal")
    assert len(list(tmp_path.glob("T_Wall_*.10?1.png"))) == 6
    stops = "--from", SWATCHES[1], "--to", SWATCHES[3], "--frames", 2
    cooc("morph", MODEL, "-o", "f", *common, *stops, "--preview", "f.gif", "--strip", "s.png")
    assert is_rock(read_image(tmp_path / "f" / "color_0002.1011.png")[..., :3])


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.obj", None, "does not exist"),
        ("a.fbx", "", "OBJ or glTF"),
        ("a.obj", "", "no faces with UVs"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3", "no faces with UVs"),
        ("a.obj", "v 0 0 0\nvt 0 0\nf 1/1 2/1 9/1", "Cannot read the mesh"),
        ("a.glb", "glTF and then nothing", "Cannot read the mesh"),
        ("a.gltf", "{", "Cannot read the mesh"),
    ],
)
def test_a_bad_mesh_file_is_named_and_nothing_is_written(cooc, tmp_path, name, contents, message):
    if contents is not None:
        (tmp_path / name).write_text(contents)
    ran = cooc("generate", MODEL, "-o", "a.png", "--mesh", name, fails=True)
    assert message in ran.err and name in ran.err and not (tmp_path / "a.png").exists()


def test_crisp_layers_and_masks_from_the_mesh(cooc, model, tmp_path):
    mesh = sheet(on_ball)
    common = "--size", 160, "--mesh", write_obj(mesh, tmp_path / "ball.obj"), *SWATCHES
    flags = "--mask", "mesh:up", *SWATCHES[:2], "--mask", "mesh:up=1:0:0, amount=0.2,invert"
    cooc("generate", MODEL, "-o", "a.png", *common, *flags, "--crisp", 1, "--crisp", 0.5)
    layers = [
        Layer(Swatch(*ROCK), MeshMask("up"), crispness=1),
        Layer(Swatch(*GRASS), MeshMask("up", 0.2, invert=True, vector=(1, 0, 0)), crispness=0.5),
    ]
    texture = Texture(base=Swatch(*GRASS), size=(160, 160), mesh=mesh, layers=layers)
    assert (
        difference(read_image(tmp_path / "a.png")[..., :3], generate(model, texture)["color"])
        <= LEVEL
    )


def test_a_morph_spreads_from_the_ground_under_a_layer(cooc, tmp_path):
    mesh = write_obj(sheet(on_cylinder), tmp_path / "post.obj")
    stops = "--from", SWATCHES[1], "--to", SWATCHES[3], "--frames", 3, "--size", 384
    spread = "--timing", "mesh:low", "--softness", 0.1, "--crisp", 1
    layer = "--swatch", SWATCHES[3], "--mask", "mesh:point=1:0:2,amount=0.3"
    cooc("morph", MODEL, "-o", "f", "--mesh", mesh, *stops, *spread, *layer, "--grid", "g.png")
    middle = read_image(tmp_path / "f" / "color_0002.png")[..., :3]
    assert (
        is_grass(middle[30:90, 130:250])
        and is_rock(middle[290:350])
        and is_rock(middle[22:50, 20:34])
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--mask", "mesh:up"], "--mesh"),
        (["--mask", "mesh:egdes"], "Did you mean 'edges'"),
        (["--mask", "mesh:up,amont=1"], "Did you mean 'amount'"),
        (["--mask", "mesh:up=1:2"], "Cannot read the numbers"),
        (["--mask", "mesh:point"], "need a value"),
        (["--mask", "mesh:up", "--crisp", 1, "--crisp", 0], "1 layers but 2 --crisp"),
        (["--mask", "mesh:up", "--crisp", 7], "crispness is 7"),
    ],
)
def test_a_wrong_mask_is_named(cooc, flags, message):
    assert message in cooc("generate", MODEL, "-o", "a.png", *SWATCHES, *flags, fails=True).err
