"""A canvas as it is stored in a .blend file: `Material.cooc`. Names here are a file format."""

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from ..core.base.limits import MAX_SIDE
from ..core.layout.subtextures.settings import AutoSettings
from ..core.layout.texture import Layer, Texture
from ..support.settings import add_settings
from ..support.ui import STILL
from ..support.undo import note_property
from .ages import age_changed
from .appearance_properties import CoocAppearance
from .mask_properties import CoocMeshMask
from .material import is_darkened, set_darkening, update_bump
from .morph_properties import CoocMorph, base_chosen
from .signals import (
    edited,
    layer_selected,
    mask_replaced,
    refitted,
    remapped,
)
from .steering_properties import CoocSteering
from .surfaces import UP_AXES
from .swatch_menus import clean_items, swatch_chosen, swatch_items, swatch_menu
from .swatch_properties import CoocBin, CoocSwatch
from .uv_maps import name_uv_map, named_uv_map


class CoocSource(bpy.types.PropertyGroup):
    """A model that some swatches come from, other than the canvas's own."""

    uid: IntProperty(options=STILL)
    model_path: StringProperty()
    model_path_relative: StringProperty()
    model_id: StringProperty()
    as_brought: StringProperty(description="If a look brought it, a hash of its swatches then")


class CoocOwnMap(bpy.types.PropertyGroup):
    """One map of the material that a canvas weathers, such as "color". Its image never changes."""

    image: PointerProperty(type=bpy.types.Image)
    tile: IntProperty(description="Its UDIM tile, or 0 if it serves for all", options=STILL)
    digest: StringProperty()


class CoocLayer(bpy.types.PropertyGroup):
    swatch: swatch_menu("Swatch", "What this layer paints with", swatch_items, swatch_chosen)
    source: IntProperty(description="The source of its swatch", options=STILL)
    appearance: PointerProperty(type=CoocAppearance)
    clean: swatch_menu(
        "Clean",
        "The same surface before it is worn. It is see-through, and the layer grows as the photo "
        "does from this swatch to the layer's own",
        clean_items,
    )
    mask: PointerProperty(
        name="Mask",
        description="Where the layer shows: white is on. Any image will do; none covers all",
        type=bpy.types.Image,
        update=mask_replaced,
    )
    mesh_mask: PointerProperty(type=CoocMeshMask)
    more_masks: CollectionProperty(type=CoocMeshMask, description="Those that follow the first")
    from_look: BoolProperty(description="Whether a look brought it, and the next may replace it")
    hide: BoolProperty(name="Hide", description="Leave this layer out", update=edited)
    laid_out: StringProperty(description="If Auto Layout made the layer, a hash of its mask then")


add_settings(CoocLayer, Layer, edited, crispness={"update": refitted}, mode={"update": refitted})


class CoocSplit(bpy.types.PropertyGroup):
    """The crop whose subtexture was divided again."""

    photo: IntProperty(default=1, min=1, options=STILL)
    center: FloatVectorProperty(size=2, options=STILL)
    size: FloatVectorProperty(size=2, options=STILL)


class CoocAuto(bpy.types.PropertyGroup):
    splits: CollectionProperty(type=CoocSplit)


add_settings(CoocAuto, AutoSettings, note_property)


class CoocOutput(bpy.types.PropertyGroup):
    """One map, such as "color": the live image, and the baked sequence if there is one."""

    image: PointerProperty(type=bpy.types.Image)
    sequence: PointerProperty(type=bpy.types.Image)
    tiles: PointerProperty(type=bpy.types.NodeTree, description="The sequences of all UDIM tiles")


class CoocCanvas(bpy.types.PropertyGroup):
    version: IntProperty(description="The layout of this data, or 0 if there is no canvas")
    uid: StringProperty()
    model_path: StringProperty()
    model_path_relative: StringProperty()
    model_id: StringProperty()
    sources: CollectionProperty(type=CoocSource)
    original: PointerProperty(type=bpy.types.Material, description="The material that it weathers")
    own: CollectionProperty(type=CoocOwnMap)
    outputs: CollectionProperty(type=CoocOutput)
    unfinished: BoolProperty(description="Whether its images were out of date at the last save")

    engine: EnumProperty(
        name="Engine",
        description="What makes the pixels. A model that has not been trained is always Instant",
        items=[
            ("GENERATOR", "Trained", "Smooth blends and morphs, with nothing copied", 0),
            ("INSTANT", "Instant", "Patches of the photo: the crispest detail, at any angle", 1),
        ],
        options=STILL,
        update=edited,
    )
    mapping: EnumProperty(
        name="Mapping",
        description="What the texture is made to fit",
        items=[
            ("SURFACE", "Surface", "This object: no UV seams, and one size all over", 1),
            ("SQUARE", "Square", "A flat square that can tile, for any object", 0),
        ],
        default="SQUARE",
        options=STILL,
        update=remapped,
    )
    surface: PointerProperty(type=bpy.types.Mesh, description="The mesh that it was made for")
    up: EnumProperty(
        name="Up",
        description="The object's axis along which the photo stands upright",
        items=[(axis, axis, "", number) for number, axis in enumerate(UP_AXES)],
        options=STILL,
        update=edited,
    )
    size: IntVectorProperty(
        name="Size",
        description="Width and height in pixels. The look stays, and only its sharpness changes. "
        "In a canvas from an earlier Cooc, a larger texture holds more of the surface",
        size=2,
        default=(2048, 2048),
        min=32,
        max=MAX_SIDE,
        soft_max=8192,
        subtype="XYZ",
        options=STILL,
        update=edited,
    )
    fitted_size: IntVectorProperty(
        description="From edition 3, the size that the grain was fitted to",
        size=2,
        min=0,
        max=MAX_SIDE,
        options=STILL,
    )
    reduction: FloatProperty(
        description="How many pixels of the photo go across one of that size",
        default=1,
        min=1,
        max=64,
        options=STILL,
    )
    bump: FloatProperty(
        name="Bump",
        description="Fake relief from brightness. Only an approximation: dark is not always deep",
        subtype="FACTOR",
        min=0,
        max=1,
        options=STILL,
        update=lambda self, context: note_property() or update_bump(self),
    )
    # These two are not stored, but read from the material's nodes.
    darken: BoolProperty(
        name="Darken with AO",
        description="Multiply the colour by the AO map. FBX and OBJ then lose the colour map",
        options=STILL,
        get=lambda self: is_darkened(self.id_data),
        set=lambda self, on: set_darkening(self.id_data, on),
        update=note_property,
    )
    uv_map: StringProperty(
        name="UV Map",
        description="The UV map to use. Leave empty for the one that each mesh renders with",
        options=STILL,
        get=named_uv_map,
        set=name_uv_map,
        update=note_property,
    )

    base: swatch_menu("Base", "What shows wherever no layer is painted", update=base_chosen)
    base_from_look: BoolProperty(description="Whether a look set the base, which the next undoes")
    appearance: PointerProperty(type=CoocAppearance)
    swatches: CollectionProperty(type=CoocSwatch)
    swatch_index: IntProperty(
        name="Swatch", description="The selected swatch", options=STILL, update=note_property
    )
    layers: CollectionProperty(type=CoocLayer)
    layer_index: IntProperty(
        name="Layer",
        description="The layer that you paint on",
        options=STILL,
        update=layer_selected,
    )
    mask_overlay: FloatProperty(
        name="Show Mask",
        description="While painting in the Image Editor, let the grey mask show through",
        subtype="FACTOR",
        min=0,
        max=1,
        options=STILL,
    )
    auto: PointerProperty(type=CoocAuto)
    steering: PointerProperty(type=CoocSteering)
    morph: PointerProperty(type=CoocMorph)


add_settings(
    CoocCanvas,
    Texture,
    edited,
    density={"soft_max": 4096, "step": 500, "precision": 0},
    span={"soft_max": 8192},
    age={"update": age_changed, "subtype": "FACTOR"},
)

CLASSES = (
    *(CoocBin, CoocSwatch, CoocSource, CoocOwnMap, CoocLayer, CoocSplit, CoocAuto, CoocOutput),
    *(CoocMorph, CoocCanvas),
)


def start() -> None:
    bpy.types.Material.cooc = PointerProperty(type=CoocCanvas)  # type: ignore[attr-defined]


def stop() -> None:
    del bpy.types.Material.cooc  # type: ignore[attr-defined]
