"""Reading TOML tolerantly: in UTF-8, 16 or 32, and with a web page's non-breaking spaces."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..base.errors import CoocError
from ..base.files import cannot_read
from ..base.limits import MAX_JOB_FILE_BYTES

_REPLACEMENT_CHARACTER = "\ufffd"
_BEFORE_VALUE = re.compile(r"^[\w \t\xa0]*(=[ \t\xa0]*)?", re.MULTILINE)


def _encoding(data: bytes) -> str:
    """Detect the encoding from a byte order mark or from zero bytes, and default to UTF-8."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, or raise `CoocError` with advice on how to fix it.

    Bytes that cannot be decoded, as from a legacy code page, are ignored in comments. In a value
    they are an error, because guessing the encoding could name the wrong file.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_JOB_FILE_BYTES + 1)
    except OSError as error:
        raise cannot_read(path, error) from error
    if len(data) > MAX_JOB_FILE_BYTES:
        raise CoocError(f"{path} has over {MAX_JOB_FILE_BYTES >> 20} MB: is it a job file?")
    text = data.decode(_encoding(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
    try:
        values = tomllib.loads(_BEFORE_VALUE.sub(lambda lead: lead[0].replace("\xa0", " "), text))
        if _REPLACEMENT_CHARACTER not in json.dumps(values, ensure_ascii=False, default=str):
            return values
    except (ValueError, RecursionError) as error:
        if _REPLACEMENT_CHARACTER not in text:
            hint = "Write text in straight quotes, and paths with forward slashes."
            raise CoocError(f"{path} is not valid TOML: {error}. {hint}") from error
    bad_lines = [
        pair for pair in enumerate(text.split("\n"), 1) if _REPLACEMENT_CHARACTER in pair[1]
    ]
    number, _ = min(bad_lines, key=lambda pair: pair[1].lstrip().startswith("#"), default=(1, ""))
    raise CoocError(f"{path}, line {number}, is not Unicode text: save it as UTF-8.")
