"""Write the Blender extension's zip to dist/. It needs only Python, with pip."""

import argparse
import sys

from environments import ROOT, WHEELS

from cooc_blender.installer import InstallError
from cooc_blender.installer.computer import this_platform
from trainer.extension import PLATFORMS, build_extension


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--platform",
        choices=[*PLATFORMS, "all", "any"],
        default=this_platform() if this_platform() in PLATFORMS else "any",
        help="default: this computer's. 'any' is one zip with neither OpenBLAS nor Install Trainer",
    )
    asked = parser.parse_args().platform
    for platform in PLATFORMS if asked == "all" else [None if asked == "any" else asked]:
        try:
            print(build_extension(ROOT / "dist", platform, WHEELS))
        except InstallError as error:
            sys.exit(f"{error} --platform any needs no download.")


if __name__ == "__main__":
    main()
