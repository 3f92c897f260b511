"""Applying, opening and saving looks, and playing an Age that has keyframes."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty

from ...core.base.errors import CoocError
from ...core.base.files import safe_name
from ...core.base.limits import AGES
from ...core.looks.look_file import SUFFIX, find_look, is_look_file, save_look
from ...data.access import active_canvas, find_canvas
from ...data.ages import age_keys, aging_with
from ...data.library import canvas_model
from ...data.look_browser import latest_look, look_label, offer_look
from ...data.looks import texture_for_look
from ...data.mapping import users_of
from ...live.live_morphs import prepare_steps
from ...live.scheduler import refresh_mesh_masks, run_task
from ...support.images import absolute_path
from ...support.preferences import model_folder
from ...support.ui import BrowsesFiles, Operator, file_filter, file_path
from ..common import ModelOperator, check_edition
from ..morph.operators import AnimationOperator
from ..surface.operators import in_object_mode
from ..weathering.operators import SizesCanvases, show_weathered
from ..weathering.props import prop_of
from .applying import give_look


class ApplyLook(SizesCanvases, Operator):
    """Age the selected objects with this look. Their own materials and your paint are kept"""

    bl_idname = "cooc.apply_look"
    bl_label = "Apply Look"
    bl_options = {"UNDO"}

    look: StringProperty(
        name="Look",
        description="The name of a look of Cooc's, or a file. By default, the last opened",
        options={"SKIP_SAVE"},
    )
    age: FloatProperty(name="Age", default=1, min=AGES[0], max=AGES[1], options={"SKIP_SAVE"})
    only_active: BoolProperty(name="Active Material Only", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        about = properties.look and look_label(Path(properties.look)).about
        return f"{about}.\n{cls.__doc__}" if about else cls.__doc__ or ""

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return None if prop_of(context) else "Select a mesh object first"

    def run(self, context: bpy.types.Context) -> None:
        given = absolute_path(self.look) if self.look.lower().endswith(SUFFIX) else self.look
        if not (path := find_look(given) if given else latest_look()):
            raise CoocError("There is no look to apply: open one.")
        age, targets = (
            self.age if self.properties.is_property_set("age") else None,
            prop_of(context),
        )
        only = targets[0].active_material if self.only_active else None
        with in_object_mode(context.view_layer.objects.active):
            canvases, notes = give_look(targets, path, self.chosen_size(), age, only)
        show_weathered(self, context, canvases, notes)
        context.window_manager.cooc_tab = "LOOKS"  # type: ignore[attr-defined]


class OpenLook(BrowsesFiles, Operator):
    """Add a look's file to those above. The looks in your model folder are there already"""

    bl_idname = "cooc.open_look"
    bl_label = "Open Look"

    filepath: file_path("Look")
    filter_glob: file_filter(f"*{SUFFIX}")

    def run(self, context: bpy.types.Context) -> None:
        offer_look(absolute_path(self.filepath))


class SaveLook(BrowsesFiles, ModelOperator):
    """Save these layers without your paint, as one file that fits any object and any computer"""

    bl_idname = "cooc.save_look"
    bl_label = "Save Look"
    bl_options = set()

    filepath: file_path("Look")
    filter_glob: file_filter(f"*{SUFFIX}")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    with_base: BoolProperty(
        name="With Base",
        description="If the base is a swatch, save that too. The look then covers any material",
        default=True,
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        try:  # The sidebar lists the looks in this folder.
            model_folder().mkdir(parents=True, exist_ok=True)
        except OSError as error:
            return self.refuse(error)
        name = safe_name(active_canvas(context).id_data.name)
        self.filepath = str(model_folder() / f"{name}{SUFFIX}")
        return super().invoke(context, event)

    def check(self, context: bpy.types.Context) -> bool:
        """Complete the name in the file browser, so that it can warn of a look that is there."""
        before = self.filepath
        if before and not before.lower().endswith((SUFFIX, "/", "\\")):
            self.filepath += SUFFIX
        return bool(self.filepath != before)

    def run(self, context: bpy.types.Context) -> None:
        canvas, path = active_canvas(context), absolute_path(self.filepath)
        check_edition(canvas, "there are no looks")
        if not self.filepath or path.is_dir():
            raise CoocError("Give the look a name.")
        path = path if is_look_file(path) else path.with_name(path.name + SUFFIX)
        save_look(canvas_model(canvas), texture_for_look(canvas), path, with_base=self.with_base)
        offer_look(path)
        self.report({"INFO"}, f"Saved {path}")


def _preparing_all(uids: list[str]) -> Generator[float, None, None]:
    for done, uid in enumerate(uids):
        yield from ((done + part) / len(uids) for part in prepare_steps(find_canvas(uid)))


class PlayAge(AnimationOperator):
    """Prepare the keyframes of Age to play in real time and in renders, on the whole prop"""

    bl_idname = "cooc.play_age"
    bl_label = "Play Aging"

    def run(self, context: bpy.types.Context) -> None:
        keys = age_keys(active := active_canvas(context))
        if len(set(keys)) < 2:
            raise CoocError("Age needs keyframes on two frames: hover over it, and press I.")
        canvases, start = [one for one in aging_with(active) if users_of(one)], math.floor(keys[0])
        for canvas in canvases:
            refresh_mesh_masks(canvas)
            morph = canvas.morph
            morph.mode, morph.repeat = "KEYFRAMES", "ONCE"
            morph.start, morph.frames = start, math.ceil(keys[-1]) - start + 1
        steps = _preparing_all([canvas.uid for canvas in canvases])
        run_task("Preparing the aging", steps, wait=not self.interactive)


CLASSES = (ApplyLook, OpenLook, SaveLook, PlayAge)
