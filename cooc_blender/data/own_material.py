"""Reading the material that an object has, as the maps that a canvas can lie over."""

from typing import Any

import numpy as np

from ..core.base.arrays import Maps, Size
from ..core.base.color import quantize
from ..core.base.errors import CoocError
from ..core.base.limits import MAX_SIDE
from ..core.base.maps import MAP_KINDS
from ..core.stack.own_maps import compact
from ..support.packing import path_of
from .own_baking import bake_maps
from .own_images import Feed, feed_of, follows_uvs, normal_feed_of
from .shader_trees import INPUTS, images_feeding, outer_input, output_of, source_of, surfaces_of
from .uv_maps import rendered_map

_SMALLEST, _BAKED_SIDE = 1024, 2048
_BLANK_COLOR = 0.8


def why_not_weathered(material: Any) -> str | None:
    """Why a material cannot be weathered, or None if it can."""
    if material.cooc.version:
        return f"'{material.name}' is a canvas already"
    if not surfaces_of(material):
        return (
            f"'{material.name}' has no Principled, Diffuse or Glossy shader to bake: "
            "add one, or replace the material with New Canvas"
        )
    return None


class OwnMaterial:
    """A material's maps, each with its `Feed`, or with None if it can only be baked."""

    def __init__(self, material: Any) -> None:
        if reason := why_not_weathered(material):
            raise CoocError(f"{reason}.")
        self.material, self._surfaces = material, surfaces_of(material)
        self.feeds: dict[str, Feed | None] = {}
        shader, groups = self._surfaces[0]
        plain = len(self._surfaces) == 1 and not groups and shader.type == "BSDF_PRINCIPLED"
        for name, label in INPUTS.items():
            if name != "normal":
                self.feeds[name] = feed_of(shader.inputs[label]) if plain else None
            elif any(source_of(one.inputs[label]) for one, _ in self._surfaces):
                self.feeds[name] = normal_feed_of(shader.inputs[label]) if plain else None
        sockets = [shader.inputs[label] for label in INPUTS.values()] if plain else []
        for name in ("height", "ao"):
            if (socket := outer_input(material, name)) and source_of(socket):
                self.feeds[name] = feed_of(socket)
                sockets.append(socket)
        self.follows_uvs = plain and all(map(follows_uvs, sockets))
        """Whether faces that share their UVs look alike, so that they can share a bake too."""

    @property
    def is_blank(self) -> bool:
        """Whether it is the plain grey that Blender starts a material with."""
        color, plain = self.feeds["color"], all(one and one.value for one in self.feeds.values())
        return bool(plain and color and np.allclose(color.value[:3], _BLANK_COLOR))

    @property
    def is_glass(self) -> bool:
        socket = self._surfaces[0][0].inputs.get("Transmission Weight")
        return bool(socket and not socket.is_linked and socket.default_value > 0.5)

    def uv_map_on(self, mesh: Any) -> str:
        """The UV map that its images lie in, or else the one that the mesh renders with."""
        named = (one.uv_map for one in self.feeds.values() if one and one.image)
        name = next(named, "")
        return name if name in mesh.uv_layers else rendered_map(mesh)

    def to_bake(self, users: dict[Any, str], tiles: tuple[int, ...]) -> list[str]:
        """The maps that cannot be taken as they are. `users` has each object with its UV map."""
        return [
            name
            for name, feed in self.feeds.items()
            if not (
                feed
                and all(feed.fits(uv, rendered_map(one.data), tiles) for one, uv in users.items())
            )
        ]

    def natural_size(self, baked: list[str], fine: bool = False) -> Size:
        """That of its largest image. Small ones are doubled, since wear needs finer texels.

        A `fine` one is as large as that of a material without images.
        """
        sizes = [feed.size for name, feed in self.feeds.items() if feed and name not in baked]
        width, height = max([(1, 1), *sizes], key=max)
        least = _BAKED_SIDE if fine or width * height == 1 else _SMALLEST
        while max(width, height) < least or min(width, height) < 32:
            width, height = 2 * width, 2 * height
        return min(width, MAX_SIDE), min(height, MAX_SIDE)

    def _check_images(self) -> None:
        output = output_of(self.material.node_tree)
        for image in {one for socket in output.inputs for one in images_feeding(socket)}:
            # A sequence has no size until a frame of it has been shown.
            if not (image.size[0] or (image.source == "SEQUENCE" and path_of(image).exists())):
                raise CoocError(
                    f"The image '{image.name}' of '{self.material.name}' is missing or cannot be "
                    "read. Use File, External Data, Find Missing Files, or take it out."
                )

    def read(
        self, users: dict[Any, str], tiles: tuple[int, ...], size: Size, shown: Any = None
    ) -> dict[int | None, Maps]:
        """Its maps by UDIM tile, as `OwnMaps` holds them. Those that need it are baked at `size`.

        If the objects have another material in its place, that is the one `shown`.
        """
        self._check_images()
        baked = self.to_bake(users, tiles)
        feeds = {name: feed for name, feed in self.feeds.items() if feed and name not in baked}
        tiled = baked or any(one.image and one.image.source == "TILED" for one in feeds.values())
        found: dict[int | None, Maps] = {}
        for tile in tiles if tiles and tiled else (None,):
            maps = (
                bake_maps(self.material, shown or self.material, users, baked, size, tile)
                if baked
                else {}
            )
            maps |= {name: feed.read(name, tile) for name, feed in feeds.items()}
            found[tile] = {
                name: _stored(name, maps[name]) for name in MAP_KINDS if _counts(name, maps)
            }
        names = set.intersection(*(set(maps) - {"metallic"} for maps in found.values())) | {
            "metallic"
        }
        return {tile: {a: b for a, b in maps.items() if a in names} for tile, maps in found.items()}


def _counts(name: str, maps: Maps) -> bool:
    """No metal needs no map. A height that no map can hold stays as it is wired."""
    if name not in maps:
        return False
    if name == "height":
        return bool(-1e-3 <= maps[name].min() <= maps[name].max() <= 1 + 1e-3)
    return name != "metallic" or bool(maps[name].max() > 1e-3)


def _stored(name: str, values: Any) -> Any:
    """Finer steps than the canvas's own images have would only fill the .blend."""
    small = compact(values.clip(0, 1))
    return quantize(values) if small.size > 3 and MAP_KINDS[name].bits == 8 else small
