"""Cooc: textures from one photo. Importing this package does not import bpy."""

# Only Blenders too old for blender_manifest.toml read this.
bl_info = {"name": "Cooc", "blender": (3, 4, 0), "category": "Material"}


def register() -> None:
    from . import addon  # noqa: PLC0415

    addon.register()


def unregister() -> None:
    from . import addon  # noqa: PLC0415

    addon.unregister()
