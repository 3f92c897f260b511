"""Base classes and small helpers that all operators and panels share."""

import textwrap
from collections.abc import Iterator
from typing import Any

import bpy

from ..core.base.errors import FIXABLE, explain
from ..core.formats.image_files.header import IMAGE_SUFFIXES
from ..installer import InstallError
from .compat import RELATIVE_PATHS
from .undo import note_operator

NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "HOME")
"""How the events begin that a modal tool leaves to Blender, so that the view can still move."""

STILL: set[Any] = set()
"""Options of a property that takes no keyframes."""

DIALOG_WIDTH = 360

EDITORS = {"VIEW_3D": "view3d", "IMAGE_EDITOR": "image"}


class Operator(bpy.types.Operator):
    """An operator that reports a `CoocError` or an `InstallError` as a message.

    Subclasses write `run`, and `why_not` if they are sometimes disabled.
    """

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        """The reason that the button is disabled, or None if it is enabled."""
        return None

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        reason = cls.why_not(context)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: bpy.types.Context) -> set[Any]:
        try:
            self.run(context)
        except (*FIXABLE, InstallError) as error:
            return self.refuse(error)
        if "UNDO" in getattr(self, "bl_options", ()):
            note_operator()
        redraw()
        return {"FINISHED"}

    def refuse(self, error: Any) -> set[Any]:
        self.report({"ERROR"}, str(error) if isinstance(error, InstallError) else explain(error))
        return {"CANCELLED"}

    @property
    def interactive(self) -> bool:
        """True after a click. Scripts get calls that block until the work is done."""
        return self.options.is_invoke and not bpy.app.background


class BrowsesFiles:
    """Opens the file browser when clicked. Goes before `Operator` among the bases."""

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        context.window_manager.fileselect_add(self)  # type: ignore[arg-type]
        return {"RUNNING_MODAL"}


def blender_said(error: RuntimeError) -> str:
    """Blender's own reason for refusing a call, without its "Error:" and its full stop."""
    return str(error).strip().rpartition("\n")[2].removeprefix("Error: ").rstrip(".")


def file_path(name: str, subtype: Any = "FILE_PATH") -> Any:
    """An operator's path, which may start with `//`."""
    return bpy.props.StringProperty(
        name=name, subtype=subtype, options={"SKIP_SAVE", *RELATIVE_PATHS}
    )


def file_filter(*patterns: str) -> Any:
    """The hidden property that limits the file browser to some patterns."""
    return bpy.props.StringProperty(default=";".join(patterns), options={"HIDDEN"})


def image_filter() -> Any:
    return file_filter(*(f"*{suffix}" for suffix in IMAGE_SUFFIXES))


def sidebar_panels(*drawings: type[Any]) -> list[type]:
    """Each plain class as a panel of the Cooc tab, in the 3D Viewport and the Image Editor.

    A class names itself with `key`, and its parent panel, if any, with `parent`. Panels
    without a header come first, and otherwise `bl_order` decides.
    """
    panels = []
    for space, short in EDITORS.items():
        for drawing in drawings:
            members = {"bl_space_type": space, "bl_region_type": "UI", "bl_category": "Cooc"}
            if hasattr(drawing, "parent"):
                members["bl_parent_id"] = f"COOC_PT_{short}_{drawing.parent}"
            panels.append(
                type(f"COOC_PT_{short}_{drawing.key}", (drawing, bpy.types.Panel), members)
            )
    return panels


def main_region(area: Any) -> Any:
    """The region of an editor that shows its scene or its image."""
    return next(region for region in area.regions if region.type == "WINDOW")


def split_column(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    """A column with labels to the left of the fields, as in Blender's own panels."""
    column = layout.column()
    column.use_property_split = True
    column.use_property_decorate = False
    return column


def region_width() -> float:
    """The width of the region that is being drawn, in pixels of an unscaled interface."""
    return bpy.context.region.width / bpy.context.preferences.system.ui_scale


def paragraph(layout: bpy.types.UILayout, text: str, icon: Any = "NONE", width: float = 0) -> None:
    """Draw `text` wrapped to the `width` of a dialog, or else of the region."""
    width = width or region_width()
    room = max(12, int((width - (68 if icon == "NONE" else 90)) / 5.9))
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, room)):
        blank: Any = "NONE" if icon == "NONE" else "BLANK1"
        column.label(text=line, icon=blank if index else icon)


def areas() -> Iterator[bpy.types.Area]:
    """Every open editor of the kinds that have a Cooc tab."""
    for window in bpy.context.window_manager.windows:
        yield from (area for area in window.screen.areas if area.type in EDITORS)


def redraw(pictures: bool = True) -> None:
    """Redraw the sidebars, and unless told not to, the views beside them, which costs far more."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "PREFERENCES":
                area.tag_redraw()
    for area in areas():
        for region in area.regions:
            if region.type == "UI" or (pictures and region.type == "WINDOW"):
                region.tag_redraw()


def alert(messages: list[str]) -> None:
    """Show warnings in a pop-up, for where there is no operator to report them."""

    def draw(menu: Any, context: bpy.types.Context) -> None:
        for message in messages:
            menu.layout.label(text=message)

    manager = bpy.context.window_manager
    if manager.windows and not bpy.app.background:
        with bpy.context.temp_override(window=manager.windows[0]):
            manager.popup_menu(draw, title="Cooc", icon="ERROR")
