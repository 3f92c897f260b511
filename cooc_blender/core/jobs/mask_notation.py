"""Parsing the masks of commands and job files: an image's file, or masks from the mesh."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import CoocError, suggest
from ..mesh.masks import MESH_SOURCES, OPERATIONS, MeshMask, check_chain

_NUMBERS = {"amount": float, "softness": float, "size": float, "seed": int}
_OPTIONS = (*_NUMBERS, "invert", "from", "paint", *OPERATIONS)
_PLACES, _FILES = ("up", "point", "parts"), ("patch", "image", "streaks")
"""The masks whose value is X:Y:Z, and those whose value is a file."""
_NEED_A_VALUE = ("point", "parts", "patch", "image")


class MeshMaskSpec(NamedTuple):
    """A `MeshMask` whose images are given as files. `images` has one for each mask of its chain."""

    mask: MeshMask
    images: tuple[Path | None, ...]
    paint: Path | None = None

    def with_files(self, change: Callable[[Path], Path]) -> "MeshMaskSpec":
        *images, paint = (path and change(path) for path in (*self.images, self.paint))
        return MeshMaskSpec(self.mask, tuple(images), paint)


def _pair(text: str) -> tuple[str, str]:
    """Split KEY=VALUE, without the spaces round either. The key is returned in lower case."""
    key, _, value = text.partition("=")
    return key.strip().lower(), value.strip()


def _unknown_option(text: str, key: str) -> CoocError:
    if key in MESH_SOURCES:
        ways = f"add={key}, multiply={key} or subtract={key}"
        return CoocError(f"Say how '{key}' joins the masks before it: write {ways}.")
    if key.lstrip("-")[:1].isdigit():
        return CoocError(
            f"Cannot read '{text}': a comma begins an option, so write a decimal as 0.3, and a "
            "point as X:Y:Z."
        )
    return CoocError(f"A mask from the mesh has no '{key}'. {suggest(key, _OPTIONS)}")


def _check_effect(mask: MeshMask, image: Path | None, options: dict[str, str]) -> None:
    """Refuse an option that does nothing for this mask, since it was likely meant for another."""
    counts = {
        "amount": not mask.takes_whole_parts,
        "softness": not mask.takes_whole_parts,
        "size": mask.is_random,
        "seed": mask.is_random,
        "from": mask.source == "streaks" and image is None,
    }
    for key in options:
        if not counts.get(key, True):
            raise CoocError(
                f"The option '{key}' does nothing for this '{mask.source}' mask: remove it, or "
                "write it right after the mask that it is for."
            )


def _one_mask(text: str, head: str, options: dict[str, str]) -> tuple[MeshMask, Path | None]:
    """The mask that `head` names, such as "up=1:0:0", and its file. `text` is for messages."""
    source, given = _pair(head)
    if source not in MESH_SOURCES:
        raise CoocError(f"A mesh has no '{source}' mask. {suggest(source, MESH_SOURCES)}")
    if source not in (*_PLACES, *_FILES) if given else source in _NEED_A_VALUE:
        raise CoocError(
            f"Cannot read '{text}': point=X:Y:Z, parts=X:Y:Z, patch=FILE and image=FILE need a "
            "value, and up and streaks may have one."
        )
    settings: dict[str, Any] = {"origin": options["from"].lower()} if "from" in options else {}
    try:
        settings |= {key: kind(options[key]) for key, kind in _NUMBERS.items() if key in options}
        if given and source in _PLACES:
            x, y, z = map(float, given.split(":"))
            settings["vector"] = x, y, z
    except ValueError:
        example = "mesh:up=0:0:1,amount=0.3,multiply=noise,seed=2"
        raise CoocError(
            f"Cannot read the numbers in '{text}': write them as in {example}."
        ) from None
    image = Path(given) if given and source in _FILES else None
    invert = options.get("invert", "no").lower() not in ("no", "false", "0")
    _check_effect(mask := MeshMask(source, invert=invert, **settings), image, options)
    return mask, image


def parse_mask(text: str) -> Path | MeshMaskSpec:
    """Read a file's name, or masks from the mesh such as `mesh:up,amount=0.3,multiply=noise`.

    Each of add=, multiply= and subtract= begins a further mask, which takes the options after it.
    """
    prefix, colon, masks = text.partition(":")
    if not colon or prefix.strip().lower() != "mesh":
        return Path(text)
    head, *rest = masks.split(",")
    heads, options, paint = [(MeshMask.operation, head)], [dict[str, str]()], None
    for key, value in (_pair(part) for part in rest if part.strip()):
        if key not in _OPTIONS:
            raise _unknown_option(text, key)
        if key in OPERATIONS:
            heads.append((key, value))
            options.append({})
        elif key == "paint":
            paint = Path(value) if value else None
        else:
            options[-1][key] = value
    found = [_one_mask(text, head, own) for (_, head), own in zip(heads, options, strict=True)]
    first, *then = (
        replace(mask, operation=operation)
        for (mask, _), (operation, _) in zip(found, heads, strict=True)
    )
    check_chain(mask := replace(first, then=then), with_images=False)
    if not paint and any(one.runs_from("paint") for one in mask.chain):
        raise CoocError("These streaks run from paint, and there is none: add paint=FILE.")
    return MeshMaskSpec(mask, tuple(image for _, image in found), paint)
