"""Cooc: textures from one photo. Importing this package does not import bpy."""


def register() -> None:
    from . import addon  # noqa: PLC0415

    addon.register()


def unregister() -> None:
    from . import addon  # noqa: PLC0415

    addon.unregister()


def glTF2_pre_export_callback(_settings: object) -> None:  # noqa: N802 (the exporter's name for it)
    from .data.file_cache import restore  # noqa: PLC0415

    restore()
