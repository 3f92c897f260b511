"""Building the zip for Blender's extension site, which may neither install nor download code.

It runs on every platform, since it has no wheels: the site takes binary files only under CC0.
"""

import re
from pathlib import Path

from .extension import add_on_files, read_manifest, write_extension

_KEPT = {f"installer/{name}.py" for name in ("__init__", "failures", "launching", "location")}
"""What finds and starts a trainer. Any other module of that folder stays out."""
_BUTTON = "features/training/install_button.py"


def _installs(name: str) -> bool:
    return name == _BUTTON or (name.startswith("installer/") and name not in _KEPT)


def build_site_extension(folder: Path, website: str = "") -> Path:
    """Write the zip into `folder` and return its path. It needs no download."""
    manifest = re.sub(r"(?m)^network = .*\n", "", read_manifest(website))
    files = {name: data for name, data in add_on_files().items() if not _installs(name)}
    return write_extension(folder, "site", manifest, files)
