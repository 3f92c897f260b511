"""Cooc: textures from one photo. Importing this package does not import bpy."""


def register() -> None:
    from . import addon  # noqa: PLC0415

    addon.register()


def unregister() -> None:
    from . import addon  # noqa: PLC0415

    addon.unregister()
