"""The command line reads a mesh file in any form, or refuses it with the true cause."""

import DracoPy
import numpy as np
import pytest
import trimesh

from cooc_blender.core import CoocError, Texture
from cooc_blender.core.jobs.kinds import TextureSpec
from cooc_blender.core.jobs.loading import load_mesh
from tests.mesh_forms import OBJ, POINTS, UVS, Card, is_the_card, write_forms
from trainer.jobs import READERS
from trainer.meshes import read_mesh


def read_obj(folder, text):
    (folder / "a.obj").write_text(text)
    return read_mesh(folder / "a.obj")


def test_every_form_of_a_file_gives_the_same_card(tmp_path):
    assert [path.name for path in write_forms(tmp_path) if not is_the_card(read_mesh(path))] == []


def compress(card, damaged=False):
    faces = np.array([[0, 1, 2], [0, 2, 3]])
    data = DracoPy.encode(POINTS, faces, quantization_bits=20, tex_coord=np.float64(UVS))
    kinds = {one["num_components"]: one["unique_id"] for one in DracoPy.decode(data).attributes}
    view = card.view(np.frombuffer(data[:20] if damaged else data, np.uint8))
    packed = {"bufferView": view, "attributes": {"POSITION": kinds[3], "TEXCOORD_0": kinds[2]}}
    card.primitive["extensions"] = {"KHR_draco_mesh_compression": packed}
    card.require("KHR_draco_mesh_compression")
    for accessor in card.accessors:
        del accessor["bufferView"]


def test_draco_is_decoded(tmp_path):
    compress(card := Card())
    assert is_the_card(read_mesh(card.write(tmp_path / "a.gltf")))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)], 3),
        ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
    ],
)
def test_a_concave_polygon_keeps_its_area_and_its_side(tmp_path, outline, area, sign):
    text = "".join(f"v {x} {y} 0\nvt {x / 4} {y / 4}\n" for x, y in outline[::sign])
    for first in range(len(outline)):
        order = np.roll(np.arange(len(outline)) + 1, first)
        facets = read_obj(tmp_path, text + "f " + " ".join(f"{n}/{n}" for n in order)).facets
        assert facets.areas.sum() == pytest.approx(area)
        assert np.allclose(facets.normals, (0, -sign, 0))


def test_a_quad_that_folds_slightly_and_not_in_its_uvs_keeps_its_diagonal(tmp_path):
    mesh = read_obj(tmp_path, OBJ.replace("v 2 0 0", "v 1 0.51 0"))
    assert mesh.triangles.tolist() == [[0, 1, 2], [2, 3, 0]]


def test_triangles_come_in_the_order_that_released_textures_were_made_with(tmp_path):
    lines, random = ["o Wall_8"], np.random.default_rng(0)
    for number in range(60):
        sides = (3, 4, 5, 3 + number // 12)[number % 4]
        lines.append(f"usemtl m{number % 12}")
        for angle in np.arange(sides) * 2 * np.pi / sides:
            lines += [f"v {np.cos(angle)} {np.sin(angle)} {number}", f"vt {random.random()} 0"]
        first = sum(line.startswith("v ") for line in lines) - sides + 1
        lines.append("f " + " ".join(f"{n}/{n}" for n in range(first, first + sides)))
    mesh = read_obj(tmp_path, "\n".join(lines))
    scene = trimesh.load_scene(tmp_path / "a.obj", process=False, skip_materials=True)
    parts = [scene.geometry[name] for name in sorted(scene.geometry)]
    wanted = np.concatenate([part.visual.uv[part.faces] for part in parts])
    assert np.array_equal(mesh.uvs, np.float32(wanted))


def test_normals_follow_a_mirroring_and_uneven_scale(tmp_path):
    card = Card()
    card.attributes["NORMAL"] = card.add(np.float32([[0.6, 0, 0.8]] * 4))
    card.node["scale"] = [-3, 1, 4]
    mesh = read_mesh(card.write(tmp_path / "a.gltf"))
    assert np.allclose(mesh.normals, np.array([-1, -1, 0]) / 2**0.5, atol=1e-6)
    assert np.allclose(mesh.facets.normals, (0, -1, 0))


@pytest.mark.parametrize("edition", [1, 2, 3])
def test_only_the_third_edition_gets_normals_and_faces_without_uvs(tmp_path, edition):
    read_obj(tmp_path, f"{OBJ}o Bare\nv 0 0 1\nvn 0 1 0\nf 1//1 2//1 5//1")
    spec = TextureSpec(settings=Texture(edition=edition), mesh=tmp_path / "a.obj")
    mesh = load_mesh(spec, READERS, print)
    assert is_the_card(mesh)
    assert (mesh.others is not None) == (mesh.normals is not None) == (edition == 3)


def instanced(card, copies):
    card.accessors.append({"componentType": 5126, "type": "VEC3", "count": copies})
    attributes = {"TRANSLATION": len(card.accessors) - 1}
    card.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}


def repeated(card):
    card.accessors[2] = {"componentType": 5125, "type": "SCALAR", "count": 300_000}
    card.tree.update(nodes=[card.node] * 41, scenes=[{"nodes": list(range(41))}])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (repeated, "more than 4,000,000 triangles"),
        (lambda card: instanced(card, 60_000), "more than 50,000 parts"),
        (lambda card: card.accessors[0].update(count=10**10), "10,000,000,000 values"),
        (lambda card: card.tree.update(buffers=[{"byteLength": 2**31}]), "over 1 GB"),
        (lambda card: card.tree.update(buffers=[{"uri": "."}]), "needs the file"),
        (lambda card: card.require("EXT_meshopt_compression"), "meshopt.*without compression"),
        (lambda card: card.node.update(children=[0]), "its own ancestor"),
        (lambda card: card.node.update(mesh=-1), "number -1 of its meshes"),
        (lambda card: card.views[0].update(byteLength=999), "cut short"),
        (lambda card: card.accessors[0].update(count=5), "does not fit"),
        (lambda card: card.list_corners(0, 1, 7), "names a point"),
        (lambda card: card.tree.update(asset={"version": "1.0"}), "glTF 1.0"),
        (lambda card: card.node.update(scale=[float("nan"), 1, 1]), "not numbers"),
        (lambda card: compress(card, damaged=True), "Draco"),
    ],
)
def test_a_gltf_file_is_refused_with_its_cause(tmp_path, change, cause):
    change(card := Card())
    with pytest.raises(CoocError, match=cause):
        read_mesh(card.write(tmp_path / "a.gltf"))


def test_a_buffer_file_counts_towards_the_limit(tmp_path):
    with (tmp_path / "a.bin").open("wb") as file:
        file.truncate(2**20)
    card = Card()
    card.tree["buffers"] = [{"uri": "a.bin", "byteLength": 4}] * 1025
    with pytest.raises(CoocError, match="over 1 GB"):
        read_mesh(card.write(tmp_path / "a.gltf"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("v 0,5 0 0", "'v 0,5 0 0' has commas"),
        ("v 1 2", "'v 1 2' lacks a valid number"),
        ("f 0/1 1/1 2/1", "names a point"),
        ("f -5/1 1/1 2/1", "names a point"),
        ("f 1/1 2/2 3/5", "names a UV that is not among its 4"),
    ],
)
def test_an_obj_file_is_refused_with_its_cause(tmp_path, line, cause):
    with pytest.raises(CoocError, match=cause):
        read_obj(tmp_path, OBJ + line)
