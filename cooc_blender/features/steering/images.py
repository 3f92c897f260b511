"""Opening a file as the image of a control, or as a morph's timing map."""

import bpy
from bpy.props import EnumProperty

from ...core.base.color import mask_from_rgba, needed_bits
from ...core.base.filters import fit_size, resize
from ...core.sheet.steering import CONTROLS
from ...data.access import active_canvas
from ...data.creation import new_input
from ...support.images import absolute_path, read_image
from ...support.ui import BrowsesFiles, file_path, image_filter
from ..common import CanvasOperator

_LONGEST_SIDE = 2048


class OpenControlImage(BrowsesFiles, CanvasOperator):
    """Use a copy of an image file here, as a grey image"""

    bl_idname = "cooc.open_control_image"
    bl_label = "Open Image"

    filepath: file_path("Image")
    filter_glob: image_filter()
    control: EnumProperty(
        items=[(name.upper(), name.title(), "") for name in (*CONTROLS, "timing")],
        options={"HIDDEN"},
    )

    def run(self, context: bpy.types.Context) -> None:
        canvas, path = active_canvas(context), absolute_path(self.filepath)
        rgba = read_image(path, data=True)
        values = resize(mask_from_rgba(rgba), fit_size((rgba.shape[1], len(rgba)), _LONGEST_SIDE))
        image = new_input(path.name, values, deep=needed_bits(rgba) > 8)
        if self.control == "TIMING":
            canvas.morph.timing = image
        else:
            control = getattr(canvas.steering, self.control.lower())
            control.source, control.image = "IMAGE", image


def draw_image_choice(layout: bpy.types.UILayout, owner: object, key: str, control: str) -> None:
    """Blender's own Open button would leave a photo on its side."""
    row = layout.row(align=True)
    row.use_property_split = False
    row.prop(owner, key, text="")
    row.operator(OpenControlImage.bl_idname, text="", icon="FILEBROWSER").control = control.upper()


CLASSES = (OpenControlImage,)
