"""Write the Blender extension's zips to dist/. It needs only Python, with pip."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from environments import ROOT, WHEELS

from cooc_blender.installer import InstallError
from cooc_blender.installer.computer import this_platform
from trainer.about import MANIFEST, cooc_version
from trainer.extension import PLATFORMS, TooLargeError, build_extension
from trainer.repository import write_repository
from trainer.site_extension import build_site_extension

DIST = ROOT / "dist"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--platform",
        choices=[*PLATFORMS, "all", "any"],
        help="default: this computer's, or all for a repository. "
        "'any' is one zip with neither OpenBLAS nor Install Trainer",
    )
    parser.add_argument(
        "--repository",
        action="store_true",
        help="write the zips to dist/repository, with an index for Blender and a page of links",
    )
    parser.add_argument(
        "--site",
        action="store_true",
        help="write the zip for Blender's extension site, which installs and downloads nothing",
    )
    parser.add_argument("--website", default="", metavar="URL", help="the project's home page")
    parser.add_argument("--tag", help="fail unless this tag is 'v' and the version")
    arguments = parser.parse_args()
    if arguments.website and not arguments.website.startswith(("https://", "http://")):
        parser.error("--website must begin with https:// or http://")
    return arguments


def chosen_platforms(arguments: argparse.Namespace) -> list[str | None]:
    """The platforms that get a zip. None stands for the zip that runs on any."""
    if arguments.site and not (arguments.platform or arguments.repository):
        return []
    asked = arguments.platform or ("all" if arguments.repository else this_platform())
    return [*PLATFORMS] if asked == "all" else [asked if asked in PLATFORMS else None]


def build(arguments: argparse.Namespace) -> Iterator[Path]:
    """Write what was asked for, and yield each file once it is there."""
    folder, archives = DIST / "repository" if arguments.repository else DIST, []
    for platform in chosen_platforms(arguments):
        archives.append(build_extension(folder, platform, WHEELS, arguments.website))
        yield archives[-1]
    if arguments.repository:
        yield write_repository(archives)
    if arguments.site:
        yield build_site_extension(DIST, arguments.website)


def main() -> None:
    arguments, version = parse_arguments(), cooc_version()
    if arguments.tag not in (None, f"v{version}"):
        sys.exit(
            f"The tag is '{arguments.tag}', but {MANIFEST} has the version {version}: "
            f"tag it v{version}, or change the version there."
        )
    try:
        for path in build(arguments):
            print(path)
    except TooLargeError as error:
        sys.exit(str(error))
    except InstallError as error:
        sys.exit(f"{error} --platform any needs no download.")


if __name__ == "__main__":
    main()
