"""Passing copies of objects, at rest and with their render settings, in a scene of their own.

Python can evaluate only what the viewport shows. With copies, none of the artist's settings has to
be switched, and no pose, simulation or hidden collection is disturbed.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from .rest import Rest, Setting, get, modifier_settings, node_settings, own_settings, put

_MARK = "cooc_stand_ins"
_WITH_A_SHAPE = ("MESH", "CURVE", "SURFACE", "FONT", "LATTICE", "CURVES", "POINTCLOUD", "VOLUME")
_GROUPS = ("node_group", "node_tree")
CURVE_OBJECTS = ("bevel_object", "taper_object")


def new_passing_scene(name: str, frame: int) -> Any:
    """A scene for stand-ins, which the caller must remove."""
    scene: Any = bpy.data.scenes.new(name)
    scene[_MARK], scene.frame_current = True, frame
    scene.render.fps = bpy.context.scene.render.fps
    return scene


def holds_stand_ins(scene: Any) -> bool:
    return _MARK in scene


class StandIns:
    """Makes the copies. None refers to an original, whose unkeyed changes Blender would reset."""

    def __init__(self, rest: Rest) -> None:
        self._rest = rest
        self._copies: dict[Any, Any] = {}
        self._scene = new_passing_scene(".Cooc at Rest", rest.frame)
        self._made: list[Any] = [self._scene]

    def graph(self) -> Any:
        """The dependency graph in which the copies that have been made so far are evaluated."""
        layer = self._scene.view_layers[0]
        layer.update()
        return layer.depsgraph

    def of(self, block: Any) -> Any:
        """The stand-in of a data-block. Anything that needs none is returned as it is."""
        makers = {
            "OBJECT": self._object,
            "COLLECTION": self._collection,
            "NODETREE": self._nodes,
            "TEXTURE": self._texture,
            "MATERIAL": lambda one: self._keep(one, bpy.data.materials.new(".Cooc")),
        }
        if not isinstance(block, bpy.types.ID) or block.id_type not in makers:
            return block
        if block not in self._copies:
            makers[block.id_type](block)
        return self._copies[block]

    def remove(self) -> None:
        bpy.data.batch_remove(self._made)

    def _keep(self, original: Any, copy: Any) -> Any:
        self._made.append(copy)
        self._copies[original] = copy
        copy.use_fake_user = False
        if getattr(copy, "animation_data", None):
            copy.animation_data_clear()
        return copy

    def _settle(self, originals: Iterable[Setting], copies: Iterable[Setting]) -> None:
        """Give a copy's settings their values at rest, and stand-ins for what they refer to."""
        # A new node group would free the sockets and inputs, so groups come last.
        pairs = zip(originals, copies, strict=True)
        for original, (copy, name) in sorted(pairs, key=lambda pair: pair[1][1] in _GROUPS):
            value = self.of(self._rest.get(*original))
            if isinstance(value, bpy.types.ID | int | float | list) and value != get(copy, name):
                put(copy, name, value)

    def _object(self, target: Any) -> None:
        if target.mode == "EDIT":
            target.update_from_editmode()
        if target.type in _WITH_A_SHAPE:
            copy = self._keep(target, target.copy())
            self._give_data(target, copy)
            self._give_modifiers(target, copy)
        else:
            copy = self._keep(target, bpy.data.objects.new(target.name, None))
            if target.instance_type == "COLLECTION":
                copy.instance_type = "COLLECTION"
                copy.instance_collection = self.of(target.instance_collection)
        copy.constraints.clear()
        # Only a parent's inverse matrix can hold a shear.
        copy.parent = holder = bpy.data.objects.new(".Cooc", None)
        self._made.append(holder)
        copy.parent_type, copy.hide_viewport = "OBJECT", False
        copy.delta_location, copy.delta_scale = (0, 0, 0), (1, 1, 1)
        copy.rotation_mode, copy.delta_rotation_euler = "XYZ", (0, 0, 0)
        copy.location, copy.rotation_euler, copy.scale = (0, 0, 0), (0, 0, 0), (1, 1, 1)
        copy.matrix_parent_inverse = self._rest.matrix(target)
        self._scene.collection.objects.link(copy)

    def _give_data(self, target: Any, copy: Any) -> None:
        data = copy.data = self._keep(target.data, target.data.copy())
        for index, material in enumerate(getattr(target.data, "materials", ())):
            data.materials[index] = self.of(material)
        for slot, original in zip(copy.material_slots, target.material_slots, strict=False):
            if slot.link == "OBJECT":
                slot.material = self.of(original.material)
        for name in CURVE_OBJECTS:
            if getattr(data, name, None):
                setattr(data, name, self.of(getattr(data, name)))
        if keys := getattr(data, "shape_keys", None):
            keys.animation_data_clear()
            for key, original in zip(
                keys.key_blocks, target.data.shape_keys.key_blocks, strict=True
            ):
                key.value = self._rest.get(original, "value")

    def _give_modifiers(self, target: Any, copy: Any) -> None:
        counting = self._rest.modifiers(target)
        for original, modifier in zip(target.modifiers, list(copy.modifiers), strict=True):
            if original in counting:
                modifier.show_viewport = True
                self._settle(modifier_settings(original), modifier_settings(modifier))
            else:
                copy.modifiers.remove(modifier)

    def _collection(self, collection: Any) -> None:
        copy = self._keep(collection, bpy.data.collections.new(collection.name))
        copy.instance_offset = collection.instance_offset
        for one in collection.objects:
            copy.objects.link(self.of(one))
        for one in collection.children:
            copy.children.link(self.of(one))

    def _texture(self, texture: Any) -> None:
        copy = self._keep(texture, texture.copy())
        self._settle(own_settings(texture, bpy.types.ID), own_settings(copy, bpy.types.ID))

    def _nodes(self, tree: Any) -> None:
        copy = self._keep(tree, tree.copy())
        for original in tree.nodes:
            node = copy.nodes[original.name]
            self._settle(node_settings(original), node_settings(node))
            if node.bl_idname == "GeometryNodeIsViewport":
                never = copy.nodes.new("FunctionNodeInputBool").outputs[0]
                for socket in [link.to_socket for link in node.outputs[0].links]:
                    copy.links.new(never, socket)


@contextmanager
def stand_ins(rest: Rest) -> Iterator[StandIns]:
    made = StandIns(rest)
    try:
        yield made
    finally:
        made.remove()
