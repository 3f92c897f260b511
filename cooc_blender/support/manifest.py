"""What the add-on's manifest says, such as its version."""

import functools
import tomllib
from pathlib import Path


@functools.cache
def manifest_value(key: str) -> str:
    """A text from the manifest, or "" if there is none. A checkout has the file one folder up."""
    files = (folder / "blender_manifest.toml" for folder in Path(__file__).parents[1:3])
    found = next(filter(Path.is_file, files), None)
    return tomllib.loads(found.read_text("utf-8")).get(key, "") if found else ""
