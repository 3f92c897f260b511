"""Earlier versions of a model, kept beside it as NAME.cooc1, NAME.cooc2 and so on.

A canvas needs the very model that it was painted with, so none is ever simply replaced.
"""

import filecmp
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..base.files import atomic_path, folded


def backups_of(model: Path) -> list[Path]:
    """The model's backups, newest first."""
    found = {}
    with suppress(OSError, ValueError):
        for path in model.parent.iterdir():
            number = path.suffix.removeprefix(".cooc")
            if number.isdecimal() and folded(path.stem) == folded(model.stem):
                # The file system decides whether another spelling is the same name.
                found[int(number)] = model.with_suffix(path.suffix)
    return [found[number] for number in sorted(found, reverse=True) if found[number].exists()]


def back_up(model: Path) -> Path:
    """Copy a model to a new backup, unless one has the same bytes. Return that backup."""
    for backup in backups_of(model):
        if filecmp.cmp(backup, model, shallow=False):
            return backup
    names = (model.with_suffix(f".cooc{number}") for number in count(1))
    backup = next(name for name in names if not name.exists())
    with atomic_path(backup) as scratch:
        shutil.copyfile(model, scratch)
    return backup
