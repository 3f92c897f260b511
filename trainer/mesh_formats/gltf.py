"""Placing the primitives of a glTF file's scene, at rest."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from trimesh import transformations
from trimesh.scene.transforms import SceneGraph
from trimesh.util import triangle_strips_to_faces, unique_name

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.errors import CoocError, printable
from cooc_blender.core.formats.gltf_file import (
    FAN,
    INSTANCING,
    STRIP,
    TRIANGLES,
    Entry,
    GltfFile,
    faces_of,
    instancing,
)
from cooc_blender.core.jobs.mesh_parts import Part

from .accessors import DRACO, Accessors

_EXTENSIONS = DRACO, INSTANCING, "KHR_mesh_quantization", "KHR_node_visibility"


def read_parts(path: Path) -> Iterator[Part]:
    """A part for each instance of each primitive, in the order of their meshes' names."""
    file = GltfFile(path)
    for name in file.required:
        if name not in _EXTENSIONS:
            remedy = "compression" if "compression" in name else "that"
            raise CoocError(
                f"The mesh {path} needs the extension {printable(name)}, which Cooc cannot read: "
                f"export it without {remedy}."
            )
    scene = _Scene(file)
    users: dict[int, list[int]] = {}
    for number in file.parents:
        users.setdefault(file.entry("nodes", number).get("mesh", -1), []).append(number)
    for mesh, primitive in _by_name(file):
        for number in users.get(mesh, ()):
            node = file.entry("nodes", number)
            weights = node.get("weights") or file.entry("meshes", mesh).get("weights") or []
            part = _decode(scene.accessors, primitive, weights)
            yield from map(part.moved, scene.placements(number, primitive))


def _by_name(file: GltfFile) -> list[tuple[int, Entry]]:
    """All primitives that have faces, each with the number of its mesh."""
    named: dict[str, tuple[int, Entry]] = {}
    counts: dict = {}
    for number, mesh in enumerate(file.tree.get("meshes", ())):
        for primitive in mesh["primitives"]:
            named[unique_name(mesh.get("name", "GLTF"), named, counts)] = number, primitive
    ordered = (named[name] for name in sorted(named))
    return [(number, one) for number, one in ordered if faces_of({"primitives": [one]})]


def _triangles(indices: Array, mode: int) -> Array:
    if mode == STRIP and len(indices) > 2:
        return triangle_strips_to_faces([indices])
    if mode == FAN and len(indices) > 2:
        return np.column_stack(np.broadcast_arrays(indices[0], indices[1:-1], indices[2:]))
    return indices[: len(indices) // 3 * 3].reshape(-1, 3)


def _decode(accessors: Accessors, primitive: Entry, weights: list[float]) -> Part:
    """A primitive's own shape, with its morph targets at their `weights`."""
    used, indices = np.unique(accessors.indices(primitive), return_inverse=True)
    packed = DRACO in primitive.get("extensions", ())
    triangles = _triangles(indices, TRIANGLES if packed else primitive.get("mode", TRIANGLES))
    attributes = primitive["attributes"]

    def morphed(name: str) -> Array:
        values = accessors.read(attributes[name], used).astype(np.float64)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            if weight and name in target:
                values += weight * accessors.read(target[name], used)
        return values

    points, uvs = morphed("POSITION"), None
    normals = morphed("NORMAL") if "NORMAL" in attributes else np.zeros_like(points)
    if "TEXCOORD_0" in attributes:
        uvs = accessors.read(attributes["TEXCOORD_0"], used).astype(np.float32)[triangles, :2]
        uvs[..., 1] = 1 - uvs[..., 1]
    return Part(points, triangles, uvs, normals[triangles])


def _local_matrix(node: Entry) -> Array:
    matrix = np.reshape(node.get("matrix", np.eye(4)), (4, 4)).T.astype(np.float64)
    matrix = matrix @ transformations.translation_matrix(node.get("translation", (0, 0, 0)))
    rotation = np.roll(np.reshape(node.get("rotation", (0, 0, 0, 1)), 4), 1)
    matrix = matrix @ transformations.quaternion_matrix(rotation)
    return matrix @ np.diag([*node.get("scale", (1, 1, 1)), 1.0])


class _Scene:
    def __init__(self, file: GltfFile) -> None:
        self._file, self._graph, self.accessors = file, SceneGraph(), Accessors(file)
        for number, parent in file.parents.items():
            above = None if parent is None else str(parent)
            matrix = _local_matrix(file.entry("nodes", number))
            self._graph.update(str(number), above, matrix=matrix)

    def placements(self, number: int, primitive: Entry) -> list[Array]:
        """The matrices (4, 4) by which a node places a primitive: one for each instance."""
        node, matrix = self._file.entry("nodes", number), self._graph[str(number)][0]
        if "skin" in node and "JOINTS_0" in primitive["attributes"]:
            bound = self._bind_matrix(self._file.entry("skins", node["skin"]))
            # Where the skeleton agrees with the node, its rounding errors are left out.
            if bound is not None and np.abs(bound - matrix).max() > 1e-5 * np.abs(matrix).max():
                matrix = bound
        columns = {name.lower(): self.accessors.read(at) for name, at in instancing(node).items()}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return [matrix @ _local_matrix(row) for row in rows] or [matrix]

    def _bind_matrix(self, skin: Entry) -> Array | None:
        """Where a skin's root joint puts its mesh, with all other joints as they were bound."""
        joints, parents = skin["joints"], self._file.parents
        for at, joint in enumerate(joints):
            if joint in parents and parents[joint] not in joints:
                inverse = np.eye(4)
                if "inverseBindMatrices" in skin:
                    inverse = self.accessors.read(skin["inverseBindMatrices"])[at].reshape(4, 4).T
                return self._graph[str(joint)][0] @ inverse
        return None
