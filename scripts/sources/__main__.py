"""Draw the procedural sources and write their models: python -m scripts.sources FOLDER.

Canvases name a released model by its contents, so a changed one needs a new file name.
"""

import argparse
from pathlib import Path

from cooc_blender.core.model.model_file import save_model

from .models import SOURCES, source_model


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.sources", description=__doc__)
    parser.add_argument("folder", type=Path, help="for the models")
    parser.add_argument("--only", choices=SOURCES, action="append", help="draw just this one")
    arguments = parser.parse_args()
    for name in arguments.only or SOURCES:
        save_model(source_model(name), arguments.folder / f"{name}.cooc")


if __name__ == "__main__":
    main()
