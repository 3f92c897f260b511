"""`cooc demo`."""

import os
import sys
import webbrowser
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cooc_blender.core import load_model
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import check_made_by_cooc
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.installer.environment import PACKAGE

from ..progress import BarReporter
from .flags import setting_flags, with_flags
from .train import HOW_TO_RESUME, run_interruptibly

_SOURCE = PACKAGE / "samples" / "mossy_oak.cooc"
"""The demo takes only the photo and its swatches from this model, and learns afresh."""


def _has_screen() -> bool:
    """Without one, a text browser might take over the terminal."""
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@with_flags(*setting_flags(TrainingSpec, "minutes", "edition"))
def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ] = Path("cooc-demo"),
    word: Annotated[str, Option(help="What to spell.")] = "Cooc",
    show: Annotated[bool, Option("--open/--no-open", help="Open the page in a browser.")] = True,
    **given: Any,
) -> None:
    """Train on a bundled photo, and show a painted word, a morph and a seamless texture."""
    from ..showcase.page import PAGE, TEXTURE, WORD, write_page  # noqa: PLC0415 (seldom needed)

    if not word.strip() or not word.isprintable() or len(word) > 20:
        raise CoocError("--word needs 1 to 20 letters.")
    folder = output.absolute()
    check_made_by_cooc(folder / name for name in (PAGE, WORD, TEXTURE))
    spec = TrainingSpec(photos=(_SOURCE,), output=output / "demo.cooc", **given)
    run_interruptibly(spec, BarReporter(HOW_TO_RESUME))
    print("Making the pictures.", flush=True)
    write_page(load_model(spec.output), word, folder)
    print(f"The photo came from:       {_SOURCE}")
    print(f"A word in a second swatch: {folder / WORD}")
    print(f"A seamless texture:        {folder / TEXTURE}")
    print(f"All of it on one page:     {folder / PAGE}")
    if show and _has_screen():
        webbrowser.open((folder / PAGE).as_uri())
