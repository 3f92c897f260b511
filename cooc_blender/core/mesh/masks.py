"""`MeshMask`, which describes a mask that comes from a mesh, and the formulas that combine them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError, suggest
from ..base.lazy import lazy
from ..base.limits import MAX_SEED
from ..base.settings import check_settings, setting
from .frozen_mask import FrozenMask, freeze
from .mesh import Mesh
from .udim import Mask

PORTABLE_MASKS = ("up", "edges", "cavities", "low", "streaks", "ao", "noise", "cloth")
"""The masks that mean the same on any mesh."""
MESH_SOURCES = (*PORTABLE_MASKS, "parts", "point", "patch", "image")
MOST_MASKS = 8
OPERATIONS = {
    "add": ("Add", "Also cover these places"),
    "multiply": ("Multiply", "Keep only what lies in these places"),
    "subtract": ("Subtract", "Leave these places clear"),
}
_ORIGINS = {
    "ledges": ("Ledges", "From the top, and from whatever faces up, as rain does"),
    "edges": ("Edges", "From ridges and outer corners"),
    "paint": ("Paint", "From the patches that you paint on this layer"),
    "chips": ("Layer Below", "From the chips of the layer below this one, as rust drips"),
}
_NEW_SOURCES = ("streaks", "ao", "noise", "cloth", "parts")
_PAINT_EFFECT = (
    np.interp(np.arange(256), (0, 127, 128, 255), (-255, 0, 0, 255)).round().astype("i2")
)


class Threshold(NamedTuple):
    """Turns a field into a mask. `invert` is 0 or 1. Shader nodes can stand in for all numbers."""

    amount: Any
    softness: Any
    invert: Any

    def of(self, field: Any) -> Any:
        values = ((field - (1 - self.amount) * (1 + self.softness)) / self.softness + 1).clip(0, 1)
        return self.invert + (1 - 2 * self.invert) * values


def combined(first: Any, further: Iterable[tuple[str, Any]]) -> Any:
    """A mask with `further` ones, each by its operation. They count as chances, and stay in 0..1.

    The result is linear in `first`, so two pictures can stand for all the further masks.
    """
    for operation, mask in further:
        if operation == "add":
            first = 1 - (1 - first) * (1 - mask)
        else:
            first = first * (mask if operation == "multiply" else 1 - mask)
    return first


@dataclass(frozen=True, eq=False)
class MeshMask:
    """A mask that follows the shape of a texture's mesh.

    | `source` | Where it is on |
    |---|---|
    | "up" | Where the surface faces `vector` |
    | "edges", "cavities" | On ridges or in hollows, also those of the object's own normal map |
    | "low" | Near the ground |
    | "streaks" | In runs of length `size` below their `origin`, or below the white of `image` |
    | "ao" | Where the mesh and its `others` keep light out |
    | "noise" | In soft blotches of `size` |
    | "cloth" | On loose parts that are rounded, and matte all over in the object's own maps |
    | "parts" | On the triangles `faces`, or else on the loose part nearest to the point `vector` |
    | "point", "patch" | Along the surface near the point `vector`, or near the white of `image` |
    | "image" | Where `image` is light. For "ao" and "parts", an `image` has them baked already |

    The masks in `then` follow it, each by its `operation`. Last comes `paint`, a mask whose
    mid-grey leaves the result as it is, whose white adds, and whose black rubs out.
    """

    source: str
    amount: float = setting(
        0.5, "Amount", "How much of the object it takes", (0, 1),
        keyframes=True, noun="amount of a mask",
    )  # fmt: skip
    softness: float = setting(0.4, "Softness", "How gradually it ends", (0, 1), keyframes=True)
    invert: bool = False
    vector: tuple[float, float, float] = (0.0, 0.0, 1.0)
    image: Mask | FrozenMask | None = None
    paint: Mask | FrozenMask | None = None
    # fmt: off
    size: float = setting(
        0.25, "Size", "The width of blotches or the length of streaks, as a share of the object",
        (0.01, 1), noun="size of a mask")
    seed: int = setting(
        0, "Seed", "Another number moves the blotches or the streaks", (0, MAX_SEED))
    origin: str = setting("ledges", "From", "Where the streaks begin", choices=_ORIGINS)
    operation: str = setting(
        "multiply", "Operation", "What it does to the masks before it", choices=OPERATIONS)
    # fmt: on
    faces: Sequence[int] | Array | None = None
    then: Sequence["MeshMask"] = ()

    @lazy
    def grey(self) -> FrozenMask | None:
        return None if self.image is None else freeze(self.image)

    @property
    def chain(self) -> tuple["MeshMask", ...]:
        """Itself, and the masks that follow it."""
        return self, *self.then

    @property
    def is_new(self) -> bool:
        """Whether only edition 3 knows it."""
        return bool(self.then) or self.source in _NEW_SOURCES

    def runs_from(self, origin: str) -> bool:
        """Whether it is streaks with that origin, and has no image to take its place."""
        return self.image is None and has_streaks_from([self], origin)

    @property
    def takes_whole_parts(self) -> bool:
        """A part is taken or it is not, so the amount and softness of such a mask do not count."""
        return self.source in ("parts", "cloth")

    @property
    def threshold(self) -> Threshold:
        amount, softness = (0.5, 0.5) if self.takes_whole_parts else (self.amount, self.softness)
        return Threshold(float(amount), max(float(softness), 0.02), int(bool(self.invert)))

    @property
    def field_key(self) -> tuple[object, ...]:
        """All that decides which places have how much of the mask's quality."""
        vector = tuple(self.vector) if self.source in ("up", "point", "parts") else None
        random = (self.size, self.seed, self.origin) if self.is_random else None
        faces = None if self.faces is None else np.asarray(self.faces, np.int64).tobytes()
        return self.source, vector, self.grey and self.grey.digest, random, faces

    @property
    def is_random(self) -> bool:
        return self.source in ("streaks", "noise")


def has_streaks_from(masks: Iterable[Any], origin: str) -> bool:
    """Whether any of `masks` is streaks with that origin. They may be Blender's, in capitals."""
    return any((one.source.lower(), one.origin.lower()) == ("streaks", origin) for one in masks)


def check_mesh_mask(mask: MeshMask, mesh: Mesh | None) -> Mesh:
    """Return the mesh, or raise `CoocError` if there is none or a mask has a wrong setting."""
    check_chain(mask)
    if mesh is None:
        raise CoocError(f"The '{mask.source}' mask comes from a mesh: give one.", "mesh")
    for faces in (np.asarray(one.faces) for one in mask.chain if one.faces is not None):
        whole = faces.ndim == 1 and (faces.dtype.kind in "iu" or not len(faces))
        if not (whole and ((faces >= 0) & (faces < len(mesh.triangles))).all()):
            last = len(mesh.triangles) - 1
            raise CoocError(f"A mask's faces must be numbers of triangles, from 0 to {last}.")
    return mesh


def check_chain(mask: MeshMask, with_images: bool = True) -> None:
    """Raise `CoocError` if a mask, or one that follows it, would be wrong on any mesh."""
    if not all(isinstance(one, MeshMask) and not one.then for one in mask.then):
        raise CoocError("Give the masks that follow another as one flat list of mesh masks.")
    if any(one.paint is not None for one in mask.then):
        raise CoocError("Paint lies over all the masks of a layer: give it to the first.")
    if len(mask.chain) > MOST_MASKS:
        raise CoocError(f"A layer has {len(mask.chain)} masks, and the most is {MOST_MASKS}.")
    for one in mask.chain:
        if one.source not in MESH_SOURCES:
            hint = suggest(one.source, PORTABLE_MASKS)
            raise CoocError(f"A mesh has no '{one.source}' mask. {hint}")
        check_settings(one)
        if np.shape(one.vector) != (3,) or not np.isfinite(one.vector).all():
            raise CoocError("The vector of a mask needs three numbers: x, y and z.")
        if with_images and one.source in ("patch", "image") and one.image is None:
            raise CoocError(f"The '{one.source}' mask needs an image: give one.")


def with_paint(shape: FrozenMask, paint: FrozenMask) -> FrozenMask:
    """Add the light parts of `paint` to a mask, and take the dark ones away."""

    def painted(tile: int | None) -> Array:
        if not paint.has(tile):
            return shape.tile(tile)
        height, width = np.maximum(paint.tile(tile).shape, shape.tile(tile).shape).tolist()
        change = _PAINT_EFFECT.take(paint.resized(tile, (width, height)))
        return (shape.resized(tile, (width, height)) + change).clip(0, 255).astype(np.uint8)

    if isinstance(shape.values, Mapping):
        return FrozenMask({tile: painted(tile) for tile in shape.values})
    return FrozenMask(painted(None))
