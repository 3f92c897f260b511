"""Opening a glTF file, and checking it against the limits before any geometry is decoded."""

import base64
import json
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..base.errors import CoocError, printable
from ..base.limits import MAX_MESH_BYTES, MAX_MESH_PARTS, MAX_TRIANGLES
from .mesh_files import check_triangles, decoding

Entry = dict[str, Any]
"""An object of the file's JSON."""

TRIANGLES, STRIP, FAN = 4, 5, 6
INSTANCING = "EXT_mesh_gpu_instancing"
_NOT_OF_THE_SHAPE = re.compile("material|texture|light|animation|technique|audio|physics|xmp")
"""Extensions whose names have one of these words can be ignored, even if they are required."""


def faces_of(mesh: Entry) -> list[Entry]:
    """The primitives of a mesh that are neither points nor lines."""
    return [
        one
        for one in mesh["primitives"]
        if one.get("mode", TRIANGLES) >= TRIANGLES and "POSITION" in one["attributes"]
    ]


def instancing(node: Entry) -> dict[str, int]:
    """The accessors by which a node repeats its mesh, by the name of what they hold."""
    return node.get("extensions", {}).get(INSTANCING, {}).get("attributes", {})


class GltfFile:
    """A .gltf or .glb file whose scene is within the limits.

    `tree` is its JSON. `parents` has the nodes of its default scene, each after its parent, which
    is None for a root. `required` names the extensions without which its shape cannot be read.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with decoding(path):
            self.tree, self._binary = _split(path.read_bytes())
            required = self.tree.get("extensionsRequired", ())
            self.required = [name for name in required if not _NOT_OF_THE_SHAPE.search(name)]
            self.parents = self._walk()
            self._check_counts()
            self._files = self._find_buffers()

    def entry(self, kind: str, number: int) -> Entry:
        """One of the file's "nodes", "accessors" and so on."""
        listed = self.tree.get(kind, ())
        if not 0 <= number < len(listed):
            raise ValueError(f"it names number {number} of its {kind}, and has {len(listed)}")
        return listed[number]

    def _walk(self) -> dict[int, int | None]:
        nodes = self.tree.get("nodes", ())
        if self.tree.get("scenes"):
            roots = self.entry("scenes", self.tree.get("scene", 0)).get("nodes", ())
        else:
            children = {child for node in nodes for child in node.get("children", ())}
            roots = [number for number in range(len(nodes)) if number not in children]
        parents: dict[int, int | None] = {}
        waiting: list[tuple[int, int | None]] = [(root, None) for root in roots]
        while waiting:
            number, parent = waiting.pop()
            if number not in parents:
                parents[number] = parent
                children = self.entry("nodes", number).get("children", ())
                waiting += [(child, number) for child in children]
            elif parents[number] != parent:
                raise ValueError(f"its node {number} has two parents, or is its own ancestor")
        return parents

    def primitives(self) -> Iterator[tuple[Entry, Entry]]:
        """Each node of the scene with each of its primitives that has faces."""
        for number in self.parents:
            if "mesh" in (node := self.entry("nodes", number)):
                yield from ((node, one) for one in faces_of(self.entry("meshes", node["mesh"])))

    def _check_counts(self) -> None:
        counts = [one["count"] for one in self.tree.get("accessors", ())]
        if min(counts, default=0) < 0:
            raise ValueError("an accessor has a negative count")
        triangles = parts = 0
        for node, one in self.primitives():
            repeats = [self.entry("accessors", at)["count"] for at in instancing(node).values()]
            listing = one.get("indices", one["attributes"]["POSITION"])
            corners, copies = self.entry("accessors", listing)["count"], max([1, *repeats])
            apart = one.get("mode", TRIANGLES) == TRIANGLES
            triangles += copies * (corners // 3 if apart else max(corners - 2, 0))
            check_triangles(self.path, triangles)
            if (parts := parts + copies) > MAX_MESH_PARTS:
                raise CoocError(
                    f"The mesh {self.path} has more than {MAX_MESH_PARTS:,} parts and instances: "
                    "join them, or export fewer."
                )
        if max(counts, default=0) > 3 * MAX_TRIANGLES:
            raise CoocError(
                f"The mesh {self.path} lists {max(counts):,} values at once, and the most is "
                f"{3 * MAX_TRIANGLES:,}: use a coarser one with the same UVs."
            )

    def _find_buffers(self) -> dict[int, Path]:
        """The files of the buffers that are not embedded, by their numbers."""
        files, size = {}, 0
        for number, buffer in enumerate(self.tree.get("buffers", ())):
            uri, length = buffer.get("uri", "data:"), max(buffer.get("byteLength", 0), 0)
            if not uri.startswith("data:"):
                name = unquote(uri).replace("\\", "/")
                found = [one for one in (name, uri) if (self.path.parent / one).is_file()]
                if not found:
                    raise CoocError(
                        f"The mesh {self.path} needs the file {printable(name)}: "
                        "put it beside the mesh."
                    )
                files[number] = self.path.parent / found[0]
                length = max(length, files[number].stat().st_size)
            size += length
        if size > MAX_MESH_BYTES:
            raise CoocError(
                f"The buffers of {self.path} are over {MAX_MESH_BYTES >> 30} GB: "
                "use a coarser mesh."
            )
        return files

    def read_buffer(self, number: int) -> memoryview:
        uri = self.entry("buffers", number).get("uri")
        if number in self._files:
            return memoryview(self._files[number].read_bytes())
        return memoryview(base64.b64decode(uri.partition(",")[2])) if uri else self._binary

    def write_shape(self, path: Path) -> None:
        """Write the default scene as a .glb file, without its looks and its animation.

        It refers to the same buffer files as the original, wherever `path` is.
        """
        left_out = "animations", "materials", "textures", "images", "samplers", "extensions"
        tree = json.loads(json.dumps({k: v for k, v in self.tree.items() if k not in left_out}))
        tree["scene"], tree["extensionsRequired"] = 0, self.required
        tree["extensionsUsed"] = [*tree.get("extensionsUsed", ()), *self.required]
        tree["scenes"] = [{"nodes": [n for n, parent in self.parents.items() if parent is None]}]
        for number, node in enumerate(tree.get("nodes", ())):
            for key in ("camera",) if number in self.parents else ("camera", "mesh", "skin"):
                node.pop(key, None)
            node["extensions"] = _of_the_shape(node)
        for primitive in (one for mesh in tree.get("meshes", ()) for one in mesh["primitives"]):
            primitive.pop("material", None)
            primitive["extensions"] = _of_the_shape(primitive)
        for number, file in self._files.items():
            tree["buffers"][number]["uri"] = str(file.absolute()).replace("%", "%25")
        text = json.dumps(tree).encode()
        text += b" " * (-len(text) % 4)
        with path.open("wb") as out:
            out.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(self._binary)))
            for kind, chunk in ((b"JSON", memoryview(text)), (b"BIN\0", self._binary)):
                out.write(struct.pack("<I4s", len(chunk), kind))
                out.write(chunk)


def _of_the_shape(entry: Entry) -> Entry:
    extensions = entry.get("extensions", {})
    return {name: one for name, one in extensions.items() if not _NOT_OF_THE_SHAPE.search(name)}


def _split(data: bytes) -> tuple[Entry, memoryview]:
    """The JSON of a file of either form, and its binary chunk."""
    binary = memoryview(b"")
    if data.startswith(b"glTF"):
        version, size, length = struct.unpack_from("<III", data.ljust(20), 4)
        if version == 1:
            raise ValueError("it is glTF 1, and only glTF 2 is read")
        if size > len(data):
            raise ValueError("it is cut short")
        binary = memoryview(data)[28 + length : size]
        data = data[20 : 20 + length]
    try:
        tree = json.loads(data)
    except UnicodeDecodeError:  # Its names are in a code page.
        tree = json.loads(data.decode(errors="replace"))
    if not (version := str(tree.get("asset", {}).get("version", "2"))).startswith("2"):
        raise ValueError(f"it is glTF {version}, and only glTF 2 is read")
    return tree, binary
