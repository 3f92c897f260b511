"""Building the Blender extension's zip. This needs only the standard library."""

import tomllib
import zipfile
from pathlib import Path

import cooc_blender

PACKAGE = Path(cooc_blender.__file__).parent
_SHIPPED = (".py", ".cooc", ".md")
_EPOCH = (2020, 1, 1, 0, 0, 0)


def _root_file(name: str) -> Path:
    """A wheel carries the repository's top-level files inside the package."""
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / name


def build_extension(folder: Path) -> Path:
    """Write the zip into `folder` and return its path. The same sources give the same bytes."""
    manifest = _root_file("blender_manifest.toml")
    about = tomllib.loads(manifest.read_text(encoding="utf-8"))
    files = {manifest.name: manifest, "LICENSE": _root_file("LICENSE")}
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in _SHIPPED:
            files[path.relative_to(PACKAGE).as_posix()] = path
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{about['id']}-{about['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, path in files.items():
            entry = zipfile.ZipInfo(name, _EPOCH)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target
