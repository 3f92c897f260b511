"""Reading TOML in the encodings and line endings in which editors save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from ..errors import CoocError
from ..limits import MAX_JOB_FILE_BYTES


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_JOB_FILE_BYTES + 1)
    except OSError as error:
        raise CoocError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > MAX_JOB_FILE_BYTES:
        raise CoocError(f"{path} has over {MAX_JOB_FILE_BYTES >> 20} MB: is it a job file?")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        lines = data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(lines)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise CoocError(f"{path}, line {line}, is not Unicode text: save it as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        hint = "Write text in straight quotes, and paths with forward slashes."
        raise CoocError(f"{path} is not valid TOML: {error}. {hint}") from error
