"""Reading TOML as editors save it, and as it is pasted from a web page."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..base.errors import CoocError
from ..base.limits import MAX_JOB_FILE_BYTES

_UNDECODED = "\ufffd"
_BEFORE_VALUE = re.compile(r"^[\w \t\xa0]*(=[ \t\xa0]*)?", re.MULTILINE)


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_toml(path: Path) -> dict[str, Any]:
    """An older code page does no harm in a comment. In a value, a guess could name another file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_JOB_FILE_BYTES + 1)
    except OSError as error:
        raise CoocError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > MAX_JOB_FILE_BYTES:
        raise CoocError(f"{path} has over {MAX_JOB_FILE_BYTES >> 20} MB: is it a job file?")
    text = data.decode(_encoding(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
    try:
        values = tomllib.loads(_BEFORE_VALUE.sub(lambda lead: lead[0].replace("\xa0", " "), text))
        if _UNDECODED not in json.dumps(values, ensure_ascii=False, default=str):
            return values
    except (ValueError, RecursionError) as error:
        if _UNDECODED not in text:
            hint = "Write text in straight quotes, and paths with forward slashes."
            raise CoocError(f"{path} is not valid TOML: {error}. {hint}") from error
    spoiled = [pair for pair in enumerate(text.split("\n"), 1) if _UNDECODED in pair[1]]
    number, _ = min(spoiled, key=lambda pair: pair[1].lstrip().startswith("#"), default=(1, ""))
    raise CoocError(f"{path}, line {number}, is not Unicode text: save it as UTF-8.")
