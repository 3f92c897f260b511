"""Taking a material's maps as they are, where images or plain values feed its shader."""

from typing import Any, NamedTuple

import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.color import brightness, to_linear, to_srgb
from ..core.base.maps import MAP_KINDS
from ..core.mesh.udim import FIRST_TILE
from ..support.images import image_size, is_srgb, read_buffer
from ..support.packing import image_files
from ..support.tiles import tile_as_image
from .shader_trees import source_of

_SEPARATING = ("SEPARATE_COLOR", "SEPRGB", "SEPXYZ")
_POINTWISE = (
    *_SEPARATING,
    *("MATH", "VECT_MATH", "MIX", "MIX_RGB", "VALTORGB", "INVERT", "HUE_SAT", "GAMMA", "CLAMP"),
    *("BRIGHTCONTRAST", "CURVE_RGB", "CURVE_FLOAT", "MAP_RANGE", "RGBTOBW", "RGB", "VALUE"),
    *("COMBINE_COLOR", "COMBXYZ", "NORMAL_MAP"),
)
"""The nodes whose results depend on nothing but their inputs."""
_ALPHA = 3


class Feed(NamedTuple):
    """Where a map comes from: an `image` or one `channel` of it, read by the UV map `uv_map`.

    An empty name stands for the map that the mesh renders with. Without an image it is a `value`.
    """

    image: Any = None
    channel: int | None = None
    uv_map: str = ""
    value: tuple[float, ...] = ()
    tangents: str | None = None
    """For a normal map, the UV map that gives its tangents."""
    factor: tuple[float, ...] = ()
    """What its linear values are multiplied by, as those of glTF files often are."""

    @property
    def size(self) -> Size:
        return image_size(self.image) if self.image else (1, 1)

    def fits(self, uv_map: str, rendered: str, tiles: tuple[int, ...]) -> bool:
        """Whether it lies as a canvas does that has that UV map and those UDIM tiles."""
        if not self.image:
            return True
        if self.image.source == "TILED":
            numbers = {tile.number for tile in self.image.tiles}
            if self.image.is_dirty or not numbers >= set(tiles or (FIRST_TILE,)):
                return False
        names = (self.uv_map,) if self.tangents is None else (self.uv_map, self.tangents)
        return all((name or rendered) == uv_map for name in names)

    def read(self, name: str, tile: int | None) -> Array:
        """The map `name`: float32 (h, w, c) in 0..1."""
        if not self.image:
            values = np.array([[self.value]], np.float32)[..., : MAP_KINDS[name].channels]
            return to_srgb(values) if name == "color" else values.clip(0, 1)
        if self.image.source == "TILED":
            with tile_as_image(self.image, image_files(self.image)[tile or FIRST_TILE]) as plain:
                rgba, deep = read_buffer(plain), plain.is_float
        else:
            rgba, deep = read_buffer(self.image), self.image.is_float
        values = rgba[::-1, :, :3] if self.channel is None else rgba[::-1, :, self.channel, None]
        # Blender holds a deep image as linear light, and any other as it is encoded.
        encoded = not deep and self.channel != _ALPHA and is_srgb(self.image)
        if self.factor:
            factor = np.array(self.factor, np.float32)
            values, encoded = (to_linear(values) if encoded else values) * factor, False
        if name == "color":
            return np.broadcast_to(values if encoded else to_srgb(values), (*rgba.shape[:2], 3))
        values = to_linear(values) if encoded else values
        if name != "normal" and values.shape[2] == 3:
            grey = (values[..., :1] == values).all()
            values = values[..., :1] if grey else brightness(values)[..., None]
        return values


def _image_feed(node: Any, channel: int | None) -> Feed | None:
    image, uv = node.image, source_of(node.inputs[0])
    if not image or image.source not in ("FILE", "GENERATED", "TILED") or not image.size[0]:
        return None
    known = image.is_float or image.colorspace_settings.is_data or is_srgb(image)
    if not known or node.projection != "FLAT" or node.interpolation == "Closest":
        return None
    if uv is None or (uv.node.type == "TEX_COORD" and uv.name == "UV"):
        return Feed(image, channel)
    return Feed(image, channel, uv.node.uv_map) if uv.node.type == "UVMAP" else None


def feed_of(socket: Any) -> Feed | None:
    """What feeds an input, or None if that is more than a value or an image, and must be baked."""
    if not (source := source_of(socket)):
        value = socket.default_value
        return Feed(value=tuple(value) if hasattr(value, "__len__") else (value,))
    node, index = source.node, list(source.node.outputs).index(source)
    if node.mute:
        return None
    if node.type == "TEX_IMAGE":
        return _image_feed(node, _ALPHA if index else None)
    if node.type in _SEPARATING and getattr(node, "mode", "RGB") == "RGB":
        whole = feed_of(node.inputs[0])
        return whole._replace(channel=index) if whole and _is_color(whole) else None
    return _product(node)


def _product(node: Any) -> Feed | None:
    """The feed of a node that multiplies an image by a plain value."""
    inputs = [one for one in node.inputs if one.enabled]
    if node.type == "MIX" and node.data_type == "RGBA" and node.blend_type == "MULTIPLY":
        strength, *inputs = inputs
        if strength.is_linked or strength.default_value != 1:
            return None
    elif node.type != "MATH" or node.operation != "MULTIPLY":
        return None
    first, second = map(feed_of, inputs)
    if not (first and second) or bool(first.image) == bool(second.image):
        return None
    image, plain = (first, second) if first.image else (second, first)
    return None if image.factor else image._replace(factor=plain.value[:3])


def follows_uvs(socket: Any) -> bool:
    """Whether an input is the same on all faces that share their UVs."""
    if not (source := source_of(socket)):
        return True
    if source.node.type == "TEX_IMAGE":
        return bool(feed_of(socket))
    return source.node.type in _POINTWISE and all(map(follows_uvs, source.node.inputs))


def normal_feed_of(socket: Any) -> Feed | None:
    """Like `feed_of`, for a Normal input that is linked."""
    node = source_of(socket).node
    if node.type != "NORMAL_MAP" or node.mute or node.space != "TANGENT":
        return None
    strength, whole = feed_of(node.inputs["Strength"]), feed_of(node.inputs["Color"])
    if getattr(node, "convention", "OPENGL") != "OPENGL" or not (
        strength and strength.value == (1,)
    ):
        return None
    return whole._replace(tangents=node.uv_map) if whole and _is_color(whole) else None


def _is_color(feed: Feed) -> bool:
    return bool(feed.image) and feed.channel is None and not feed.factor
