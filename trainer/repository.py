"""Making a folder of zips into a static extension repository, which any web server can serve.

The index has the form that Blender's `extension server-generate` writes, but needs no Blender.
"""

import hashlib
import html
import json
import tomllib
import zipfile
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote, urlencode

from .about import MANIFEST

INDEX = "index.json"
_SYSTEMS = {
    "windows-x64": "Windows",
    "windows-arm64": "Windows on ARM",
    "macos-arm64": "macOS, Apple silicon",
    "macos-x64": "macOS, Intel",
    "linux-x64": "Linux",
    "linux-arm64": "Linux on ARM",
}

Entry = dict[str, Any]


def _entry(archive: Path) -> Entry:
    """A zip's manifest, with where the zip lies and what Blender checks its download against."""
    with zipfile.ZipFile(archive) as files:
        entry = tomllib.loads(files.read(MANIFEST).decode())
    entry.pop("wheels", None)
    return entry | {
        "archive_url": f"./{quote(archive.name)}",
        "archive_size": archive.stat().st_size,
        "archive_hash": f"sha256:{hashlib.sha256(archive.read_bytes()).hexdigest()}",
    }


def _link(entry: Entry) -> str:
    """A list item whose link, dropped on Blender, adds the repository and installs the zip."""
    query = {"repository": f"./{INDEX}", "blender_version_min": entry["blender_version_min"]}
    if platforms := entry.get("platforms", []):
        query["platforms"] = ",".join(platforms)
    address = html.escape(f"{entry['archive_url']}?{urlencode(query)}")
    label = " and ".join(_SYSTEMS.get(one, one) for one in platforms) or "Any system"
    return f'<li><a href="{address}">{label}</a> {entry["archive_size"] / 1e6:.0f} MB</li>'


def _page(entries: Sequence[Entry]) -> str:
    keys = "name", "version", "tagline", "blender_version_min"
    texts = {key: html.escape(entries[0][key]) for key in keys}
    website = html.escape(entries[0].get("website", ""))
    return Template(Path(__file__).with_suffix(".html").read_text("utf-8")).substitute(
        texts,
        links="\n".join(map(_link, entries)),
        website=website and f'<p><a href="{website}">The manual and the source code</a></p>',
    )


def write_repository(archives: Sequence[Path]) -> Path:
    """Write the index and a page of links beside the zips of one version. Return the index.

    Other zips in their folder are not listed. Every address is relative, so the folder can move.
    """
    folder, entries = archives[0].parent, [_entry(archive) for archive in archives]
    index = {"version": "v1", "blocklist": [], "data": entries}
    (folder / "index.html").write_bytes(_page(entries).encode())
    (folder / INDEX).write_bytes(json.dumps(index, indent=2).encode() + b"\n")
    return folder / INDEX
