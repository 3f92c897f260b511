"""Adding and removing a module's handlers of Blender's events."""

from collections.abc import Callable

import bpy


class Handlers:
    """Functions by the names of Blender's handler lists, such as `save_pre`."""

    def __init__(self, **functions: Callable[..., None]) -> None:
        self._functions = {
            event: bpy.app.handlers.persistent(function) for event, function in functions.items()
        }

    def start(self) -> None:
        for event, function in self._functions.items():
            getattr(bpy.app.handlers, event).append(function)

    def stop(self) -> None:
        for event, function in self._functions.items():
            getattr(bpy.app.handlers, event).remove(function)
