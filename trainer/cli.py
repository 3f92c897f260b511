"""The `cooc` command."""

import io
import sys
from typing import Annotated

import typer

from cooc_blender.core.base.errors import FIXABLE, explain

from .about import cooc_version
from .commands.batch import batch
from .commands.demo import demo
from .commands.doctor import doctor
from .commands.evaluate import evaluate
from .commands.generate import generate
from .commands.info import info
from .commands.install import install_addon
from .commands.morph import morph
from .commands.prepare import prepare
from .commands.refine import refine
from .commands.segment import segment
from .commands.train import train
from .progress import as_flag

app = typer.Typer(
    help="Seamless, paintable textures from one photo.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo,
    prepare,
    train,
    generate,
    morph,
    segment,
    refine,
    evaluate,
    batch,
    info,
    install_addon,
    doctor,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"Cooc {cooc_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Declare the options that come before a command."""


def run(arguments: list[str]) -> int:
    """Run a command and return its exit code. An error the user can fix is printed as one line."""
    try:
        return app(arguments or ["--help"], prog_name="cooc", standalone_mode=False) or 0
    except FIXABLE as error:
        message, code = explain(error, as_flag), 1
    except typer.TyperException as error:
        message, code = f"{error.format_message()} See cooc --help.", 2
    print(f"Error: {message}", file=sys.stderr)
    return code


def main() -> None:
    """The console script's entry point: run the process's arguments, then exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Some consoles cannot show every file name.
        sys.stdout.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
