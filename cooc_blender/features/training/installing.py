"""What the panels show of getting the trainer: the Install Trainer button, or else advice."""

import bpy

from ...installer import MAY_DOWNLOAD
from ...support.manifest import manifest_value
from ...support.preferences import find_trainer, why_offline
from ...support.ui import paragraph

if MAY_DOWNLOAD:
    from . import install_button

_ADVICE = (
    "Only training, Refine and HEIC photos need Cooc's free trainer, a separate program.",
    "To get it, install Python, download Cooc's source code, and run this in its folder:",
    "python scripts/install.py --trainer-only",
    "Then paste the path that it prints into Trainer, in Cooc's preferences.",
)


def draw_installation(layout: bpy.types.UILayout) -> None:
    """How to get the trainer if it is missing or out of date, or how its installation is going."""
    if MAY_DOWNLOAD:
        if install_button.draw_button(layout):
            draw_offline(layout)
    elif not find_trainer():
        box = layout.box()
        for text in _ADVICE:
            paragraph(box, text)
        if website := manifest_value("website"):
            box.operator("wm.url_open", text="Open Cooc's Website", icon="URL").url = website


def draw_removal(layout: bpy.types.UILayout) -> None:
    """The Remove Trainer button, if there is something that it can remove."""
    if MAY_DOWNLOAD and install_button.has_installed():
        layout.operator("cooc.remove_trainer", icon="TRASH")


def draw_offline(layout: bpy.types.UILayout, width: float = 0) -> None:
    """If Blender may not go online, a button that leads to the setting, or else the reason."""
    if (reason := why_offline()) and bpy.app.online_access_override:
        paragraph(layout, f"{reason}.", "INFO", width)
    elif reason:
        button = layout.operator("screen.userpref_show", text="Allow Online Access...", icon="URL")
        button.section = "SYSTEM"


CLASSES = install_button.CLASSES if MAY_DOWNLOAD else ()
