"""Decoding the arrays of a glTF file, whether interleaved, sparse, quantised or compressed."""

from functools import cache

import DracoPy
import numpy as np

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.formats.gltf_file import Entry, GltfFile

DRACO = "KHR_draco_mesh_compression"
_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Accessors:
    def __init__(self, file: GltfFile) -> None:
        self._file, self._buffer = file, cache(file.read_buffer)
        self._unpacked: dict[int, Array] = {}

    def _view(self, number: int) -> memoryview:
        view = self._file.entry("bufferViews", number)
        start, buffer = view.get("byteOffset", 0), self._buffer(view["buffer"])
        if not 0 <= start <= start + view["byteLength"] <= len(buffer):
            raise ValueError(f"its buffer {view['buffer']} is cut short")
        return buffer[start : start + view["byteLength"]]

    def _stored(self, place: Entry, kind: int, count: int, width: int) -> Array:
        dtype = np.dtype(_TYPES[kind])
        if "bufferView" not in place:
            return np.broadcast_to(np.zeros(width, dtype), (count, width))
        view, row = self._file.entry("bufferViews", place["bufferView"]), width * dtype.itemsize
        data, start = self._view(place["bufferView"]), place.get("byteOffset", 0)
        stride = view.get("byteStride") or row
        if start < 0 or stride < row or start + (count - 1) * stride + row > len(data):
            raise ValueError(f"an accessor does not fit in its buffer view {place['bufferView']}")
        return np.ndarray((count, width), dtype, data, start, (stride, dtype.itemsize))

    def read(self, number: int, rows: Array | slice = slice(None)) -> Array:
        """Some `rows` of an accessor: (rows, components). Normalised integers become fractions."""
        about = self._file.entry("accessors", number)
        kind, width = about["componentType"], _WIDTHS[about["type"]]
        values = self._unpacked.get(number)
        if values is None:
            values = self._stored(about, kind, about["count"], width)
        if sparse := about.get("sparse"):
            count, places = sparse["count"], sparse["indices"]
            values = values.copy()
            changed = self._stored(places, places["componentType"], count, 1)[:, 0]
            values[changed] = self._stored(sparse["values"], kind, count, width)
        values = values[rows]
        if about.get("normalized") and values.dtype.kind in "iu":
            return np.maximum(values / np.iinfo(values.dtype).max, -1).astype(np.float32)
        return values

    def indices(self, primitive: Entry) -> Array:
        """The numbers of a primitive's points, in order. This makes its attributes readable."""
        self._unpacked = {}
        if packed := primitive.get("extensions", {}).get(DRACO):
            try:
                mesh = DracoPy.decode(bytes(self._view(packed["bufferView"])))
            except DracoPy.FileTypeException as error:
                raise ValueError(f"its Draco compression is damaged: {error}") from error
            for name, number in packed["attributes"].items():
                values = mesh.get_attribute_by_unique_id(number)["data"]
                self._unpacked[primitive["attributes"][name]] = values
            return np.ravel(mesh.faces).astype(np.intp)
        count = self._file.entry("accessors", primitive["attributes"]["POSITION"])["count"]
        if "indices" not in primitive:
            return np.arange(count)
        indices = self.read(primitive["indices"])[:, 0].astype(np.intp)
        if ((indices < 0) | (indices >= count)).any():
            raise ValueError(f"a face names a point that is not among its {count}")
        return indices
