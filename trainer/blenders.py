"""Finding installed copies of Blender: from blender.org, Steam, Snap, Flatpak or the Store."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_FLATPAK = "flatpak/exports/bin/org.blender.Blender"


def program_in(path: Path) -> Path:
    """Return Blender's executable, given either itself, its folder or, on macOS, the .app."""
    names = "Blender.app/Contents/MacOS/Blender", "Contents/MacOS/Blender", "blender.exe", "blender"
    return next((one for one in (path, *(path / name for name in names)) if one.is_file()), path)


def _newest_first(paths: Iterator[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: [-int(n) for n in re.findall(r"\d+", path.name)])


def _in_steam(*steam_folders: Path) -> list[Path]:
    """Return where Blender would be in each Steam library, including those on other drives."""
    libraries = list(steam_folders)
    for folder in steam_folders:
        with suppress(OSError):
            listing = (folder / "steamapps/libraryfolders.vdf").read_text("utf-8", "replace")
            paths = re.findall(r'"path"\s+"([^"]+)"', listing)
            libraries += [Path(path.replace("\\\\", "\\")) for path in paths]
    return [library / "steamapps/common/Blender" for library in libraries]


def _usual_places(system: str, root: Path) -> list[Path]:
    home = Path.home()
    if system == "win32":
        programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
        older_programs = Path(os.environ.get("PROGRAMFILES(X86)", "C:/Program Files (x86)"))
        local = Path(os.environ.get("LOCALAPPDATA", home / "AppData/Local"))
        return [
            *_newest_first(programs.glob("Blender Foundation/*")),
            *_in_steam(older_programs / "Steam"),
            local / "Microsoft/WindowsApps/blender-launcher.exe",  # The Microsoft Store's.
        ]
    if system == "darwin":
        return [
            *_newest_first(root.glob("Applications/Blender*.app")),
            *_newest_first(home.glob("Applications/Blender*.app")),
            *_in_steam(home / "Library/Application Support/Steam"),
        ]
    steams = ".steam/steam", ".local/share/Steam", ".var/app/com.valvesoftware.Steam/data/Steam"
    return [
        root / "snap/bin/blender",
        root / "var/lib/snapd/snap/bin/blender",
        home / ".local/share" / _FLATPAK,
        root / "var/lib" / _FLATPAK,
        *_in_steam(*(home / steam for steam in steams)),
    ]


def find_blenders(system: str = sys.platform, root: Path = Path("/")) -> list[Path]:
    """Return every Blender executable: first the one on the PATH, then blender.org's newest."""
    on_path = [Path(found) for found in [shutil.which("blender")] if found]
    programs = map(program_in, _usual_places(system, root))
    # The Store's program is an alias that cannot be followed, so ask only whether it is there.
    present = (one for one in programs if os.path.lexists(one) and not os.path.isdir(one))
    return list(dict.fromkeys([*on_path, *present]))
