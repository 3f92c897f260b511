"""Meshes on the command line and in job files."""

import numpy as np
import pytest
import trimesh
from PIL import Image

from cooc_blender.core import Texture, generate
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
