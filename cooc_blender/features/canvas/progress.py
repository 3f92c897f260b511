"""Showing slow work in the status bar, and cancelling it."""

from typing import Any

import bpy

from ...live.scheduler import cancel, dismiss_error, note_listening, progress
from ...support.ui import Operator, redraw


class ShowProgress(bpy.types.Operator):
    """Show progress in the status bar, and cancel on Esc"""

    bl_idname = "cooc.show_progress"
    bl_label = "Cooc Progress"
    bl_options = {"INTERNAL"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        note_listening(True)
        self._timer = context.window_manager.event_timer_add(0.1, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        under_way = progress()
        if under_way and event.type != "ESC":
            context.workspace.status_text_set(
                f"Cooc: {under_way[0]} {under_way[1]:.0%}. Esc cancels"
            )
            return {"PASS_THROUGH"}
        if under_way:
            cancel()
        self.cancel(context)
        return {"CANCELLED"} if under_way else {"CANCELLED", "PASS_THROUGH"}

    def cancel(self, context: bpy.types.Context) -> None:
        note_listening(False)
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        redraw()


class Cancel(Operator):
    """Stop here and keep what is finished (Esc)"""

    bl_idname = "cooc.cancel"
    bl_label = "Cancel"

    def run(self, context: bpy.types.Context) -> None:
        dismiss_error()
        if progress():
            cancel()


class DismissError(Operator):
    """Hide this message"""

    bl_idname = "cooc.dismiss_error"
    bl_label = "Dismiss"
    bl_options = {"INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        dismiss_error()


CLASSES = (ShowProgress, Cancel, DismissError)
