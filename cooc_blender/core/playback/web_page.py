"""A page that plays a playback with three.js.

A page that is opened by a double click may not read the files beside it, so it holds all its data.
"""

import base64
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..mesh.mesh import Mesh
from ..mesh.tangents import corner_normals
from .playback import Playback
from .shaders import glsl, textures_of

THREE_VERSION = "0.188.0"
THREE_URL = f"https://cdn.jsdelivr.net/npm/three@{THREE_VERSION}/build/"
_THREE_FILES = {
    "three.module.js": "sha384-9vh2m9jxTBz7Nzrn3F+w6G9U6cEKYWz38+lP7eUnwU1v/P+0IOKINWHo2k8Q4SnX",
    "three.core.js": "sha384-VLRUfTdVxHZhG/FAIK9aHlL1CRYMWaGD5M8ifi/oH8xU4OLsSkV+BmRK97htvynD",
}
"""With their hashes, so that a browser runs nothing else."""


def _text_of(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def _script_data(value: object) -> str:
    """JSON that cannot end the element that it lies in, whatever a name holds."""
    return json.dumps(value).replace("<", "\\u003c")


def _corners(mesh: Mesh) -> dict[str, str]:
    """Each corner's attributes as float32. The mesh is centred, fits a unit ball, and has Y up."""
    facets = mesh.facets
    points = facets.points[facets.triangles].reshape(-1, 3).astype(float)
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    points /= np.linalg.norm(points, axis=1).max()

    def upright(vectors: Array) -> Array:
        return vectors[:, [0, 2, 1]] * (1, 1, -1)

    attributes = {
        "position": upright(points),
        "normal": upright(corner_normals(facets, mesh.normals).T.reshape(-1, 3)),
        "uv": np.stack([facets.uv.real, facets.uv.imag], 2),
    }
    return {name: _text_of(one.astype("<f4").tobytes()) for name, one in attributes.items()}


def web_page(playback: Playback, files: Mapping[str, bytes], title: str, mesh: Mesh | None) -> str:
    """The page. `files` has the PNG file of each texture, by its name."""
    layers: dict[str, list[str]] = {}
    for name, (role, _) in textures_of(playback).items():
        layers.setdefault(role, []).append(_text_of(files[name]))
    data = {
        "title": title,
        "size": playback.size,
        "square": [playback.corner.real, playback.corner.imag, *playback.squares],
        "hasAlpha": playback.stages[0]["color"].shape[2] == 4,
        "shader": glsl(playback),
        "mesh": mesh and _corners(mesh),
        "layers": layers,
    }
    imports = {
        "imports": {"three": f"{THREE_URL}three.module.js"},
        "integrity": {THREE_URL + name: digest for name, digest in _THREE_FILES.items()},
    }
    page = Path(__file__).with_name("page.html").read_text("utf-8")
    return page.replace("$IMPORTS", _script_data(imports)).replace("$MORPH", _script_data(data))
