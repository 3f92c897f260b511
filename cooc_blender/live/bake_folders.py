"""The folders that a canvas's frames are baked into, and which of them may be deleted again."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from ..core.base.files import safe_name, writing
from ..core.formats.image_files.png import read_stamp
from ..data.access import Canvas
from ..data.digests import canvas_digest
from ..data.driver_inputs import inputs_digest
from ..support.images import absolute_path

_SHARED = ".cooc-shared"
"""A file that tells the Blender which made a folder that another one uses it too."""

_unsaved_folders: set[Path] = set()
"""The folders that this Blender has made since it last saved. None of its files plays them."""


def bake_folder(canvas: Canvas) -> Path:
    """A folder for this canvas as it is now.

    Copies of a .blend, and files that it was appended to, may all play a folder's frames. So
    other frames never go into the same one.
    """
    state = f"{canvas.uid} {canvas_digest(canvas)}{inputs_digest(canvas)}"
    code = hashlib.sha256(state.encode()).hexdigest()[:8]
    inside = absolute_path(canvas.morph.folder) / f"{safe_name(canvas.id_data.name)}-{code}"
    return Path(os.path.normpath(inside))


def claim_folder(folder: Path) -> None:
    """Make a folder. If another Blender has made it, mark it so that it is not deleted."""
    with writing(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            folder.mkdir()
            _unsaved_folders.add(folder)
        except FileExistsError:
            if folder not in _unsaved_folders and not (folder / _SHARED).exists():
                (folder / _SHARED).touch()


def keep_all_frames() -> None:
    """The file is being saved or closed, so from now on none of its frames may be deleted."""
    _unsaved_folders.clear()


def delete_if_unsaved(folder: Path) -> None:
    """Delete a folder of frames that no saved file plays, so that trials do not fill the disk."""
    if folder not in _unsaved_folders:
        return
    _unsaved_folders.remove(folder)
    with suppress(OSError):
        for path in sorted(folder.rglob("*"), reverse=True):
            if (folder / _SHARED).exists():  # It may come at any moment.
                return
            if path.is_dir():
                path.rmdir()
            elif read_stamp(path) is not None:
                path.unlink()
        folder.rmdir()
