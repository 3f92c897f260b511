"""Small glTF and OBJ files in the forms that their formats allow, and no exporter at hand writes.

Each of `GLTF_FORMS` and `OBJ_FORMS` holds the same card: 2 wide and 1 high, upright, with UVs
from 0 to 1.
"""

import base64
import json

import numpy as np

POINTS = np.float32([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]])
UVS = np.float32([[0, 1], [1, 1], [1, 0], [0, 0]])
_KINDS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Card:
    """A glTF file of the card, to be changed before it is written."""

    def __init__(self):
        self.data, self.views, self.accessors = b"", [], []
        self.attributes = {"POSITION": self.add(POINTS), "TEXCOORD_0": self.add(UVS)}
        self.primitive = {"attributes": self.attributes}
        self.list_corners(0, 1, 2, 0, 2, 3)
        self.node, self.mesh = {"mesh": 0}, {"primitives": [self.primitive]}
        self.tree = {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [self.node],
            "meshes": [self.mesh],
            "accessors": self.accessors,
            "bufferViews": self.views,
        }

    def view(self, values, **more):
        place = {"buffer": 0, "byteOffset": len(self.data), "byteLength": values.nbytes}
        self.views.append(place | more)
        self.data += values.tobytes() + bytes(-values.nbytes % 4)
        return len(self.views) - 1

    def add(self, values, **more):
        values = values.reshape(len(values), -1)
        about = {"componentType": _KINDS[values.dtype.str[1:]], "type": _TYPES[values.shape[1]]}
        self.accessors.append(
            about | {"bufferView": self.view(values), "count": len(values)} | more
        )
        return len(self.accessors) - 1

    def list_corners(self, *indices, mode=4):
        self.primitive.update(indices=self.add(np.uint8(indices)), mode=mode)

    def require(self, name):
        self.tree["extensionsUsed"] = self.tree["extensionsRequired"] = [name]

    def write(self, path):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        buffers = {"buffers": [{"uri": uri, "byteLength": len(self.data)}]}
        path.write_text(json.dumps(buffers | self.tree))
        return path


def normalised_uvs(card):
    card.attributes["TEXCOORD_0"] = card.add(np.uint16(UVS * 65535), normalized=True)


def quantised_points(card):
    card.require("KHR_mesh_quantization")
    padded = np.int16(np.pad(POINTS / (-2, 1, 1), ((0, 0), (0, 1))) * 32767)
    card.attributes["POSITION"] = card.add(padded, normalized=True, type="VEC3")
    card.views[-1]["byteStride"] = 8
    card.node["scale"] = [-2, 1, 1]
    card.list_corners(2, 1, 0, 3, 2, 0)


def interleaved(card):
    view = card.view(np.hstack([POINTS, UVS]), byteStride=20)
    card.accessors[0].update(bufferView=view)
    card.accessors[1].update(bufferView=view, byteOffset=12)


def sparse(card):
    del card.accessors[0]["bufferView"]
    card.accessors[0]["sparse"] = {
        "count": 3,
        "indices": {"bufferView": card.view(np.uint16([1, 2, 3])), "componentType": 5123},
        "values": {"bufferView": card.view(POINTS[1:])},
    }


def strip(card):
    card.list_corners(1, 2, 0, 3, mode=5)


def fan(card):
    card.list_corners(0, 1, 2, 3, mode=6)


def without_indices(card):
    del card.primitive["indices"]
    order = [0, 1, 2, 0, 2, 3]
    card.attributes.update(POSITION=card.add(POINTS[order]), TEXCOORD_0=card.add(UVS[order]))


def morphed(card):
    card.attributes["POSITION"] = card.add(POINTS / 2)
    card.primitive["targets"] = [{"POSITION": card.add(POINTS)}]
    card.mesh["weights"] = [0.5]


def skinned(card):
    """The joint places the card, and the node's own transform does not count."""
    card.attributes["POSITION"] = card.add(POINTS * 4)
    card.attributes["JOINTS_0"] = card.add(np.zeros((4, 4), np.uint8))
    card.attributes["WEIGHTS_0"] = card.add(np.float32([[1, 0, 0, 0]] * 4))
    inverse = card.add(np.float32([np.diag([0.25, 0.25, 0.25, 1])]))
    card.tree["skins"] = [{"joints": [2], "inverseBindMatrices": inverse}]
    card.node.update(skin=0, translation=[5, 0, 0])
    card.tree["nodes"] += [{"children": [2]}, {}]
    card.tree["scenes"] = [{"nodes": [0, 1]}]


def second_scene(card):
    card.tree["nodes"].append({"mesh": 0, "translation": [5, 0, 0]})
    card.tree.update(scene=1, scenes=[{"nodes": [1]}, {"nodes": [0]}])


def no_scene(card):
    del card.tree["scenes"]


def under_a_camera(card):
    card.tree["cameras"] = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 1}}]
    card.tree["nodes"].append({"camera": 0, "children": [0], "translation": [1, 0, 0]})
    card.node["translation"] = [-1, 0, 0]
    card.tree["scenes"] = [{"nodes": [1]}]


def with_lines(card):
    card.mesh["primitives"].append(card.primitive | {"mode": 1})


def compressed_images(card):
    card.require("KHR_texture_basisu")


GLTF_FORMS = (
    *(normalised_uvs, quantised_points, interleaved, sparse, strip, fan, without_indices),
    *(morphed, skinned, second_scene, no_scene, under_a_camera, with_lines, compressed_images),
)

OBJ = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"
OBJ_FORMS = {
    "tabs": OBJ.replace(" ", "\t").encode(),
    "indented": OBJ.replace("\n", "  \n  ").encode(),
    "continued": OBJ.replace(" 3/3", " \\\r\n3/3").encode(),
    "comments": ("# C:\\props\\\n" + OBJ.replace("\n", " # usemtl 5\n")).encode(),
    "negative": (OBJ.replace("1/1 2/2 3/3 4/4", "-4/-4 -3/-3 -2/-2 -1/-1") + "v 9 9 9").encode(),
    "colours": OBJ.replace("v 2 0 0", "v 2 0 0 1 0.5 0").replace("vt 1 1", "vt 1 1 0").encode(),
    "old_mac": OBJ.replace("\n", "\r").encode(),
    "marked": OBJ.encode("utf-8-sig"),
    "utf_16": OBJ.encode("utf-16"),
    "code_page": f"o Tür\n{OBJ}".encode("cp1252"),
    "lines": f"{OBJ}l 1 3\np 2".encode(),
}


def write_forms(folder):
    """Write the card in every form, and return the files."""
    for form in GLTF_FORMS:
        form(card := Card())
        card.write(folder / f"{form.__name__}.gltf")
    for name, data in OBJ_FORMS.items():
        (folder / f"{name}.obj").write_bytes(data)
    return sorted([*folder.glob("*.gltf"), *folder.glob("*.obj")])


def is_the_card(mesh):
    corners = mesh.points[mesh.triangles]
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return (
        len(corners) == 2
        and np.allclose(facing, (0, -2, 0), atol=1e-4)
        and np.allclose(corners[..., ::2], mesh.uvs * (2, 1), atol=1e-4)
    )
