"""Saying why the trainer or another program failed. A cause is named only on evidence."""

import os
import re
import sys
from pathlib import Path

_MOST_LETTERS = 400
_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll")
_NO_LIBRARY = r"DLL load failed|WinError 126\]|exit code 0xC0000135"
_NO_RUNTIME = (
    "the Microsoft Visual C++ runtime is not installed. "
    "Get it from https://aka.ms/vs/17/release/vc_redist.x64.exe"
)
# Windows translates its messages, so its errors are known by their numbers where those are shown.
_OF_THE_SYSTEM = {
    r"(WinError|os error) (4551|1260)\b|Application Control policy|blocked by group policy": (
        "Windows blocked a program or library, through Smart App Control or an application "
        "control policy. See Windows Security, or ask your administrator"
    ),
    r"Visual C\+\+ Redistributable is not installed": _NO_RUNTIME,
    r"No space left on device|Dis[ck] quota exceeded|WinError 112\]|\(os error 112\)": (
        "the disk is full. Free some space"
    ),
    r"Too many open files": "too many files are open. Raise the system's limit on them",
    r"WinError 32\]|used by another process": (
        "another program has one of its files open. Close other Blenders"
    ),
}


def why_it_failed(printed: str, code: int = 0) -> str:
    """The cause of a program's failure, as a clause, from its output or else its exit code."""
    printed = printed.strip()
    # A crash has a negative code, or on Windows a large one that is known by its hex digits.
    if not (printed and 0 <= code <= 255):
        ending = f"exit code 0x{code:X}" if code > 255 else f"exit code {code}"
        printed = f"{printed} ({ending})" if printed else ending
    if re.search(_NO_LIBRARY, printed) and _lacks_runtime():
        return _NO_RUNTIME
    return first_match(_OF_THE_SYSTEM, printed) or own_words(printed)


def first_match(causes: dict[str, str], printed: str) -> str | None:
    """The first of the `causes` whose pattern is in what was printed."""
    return next((cause for sign, cause in causes.items() if re.search(sign, printed)), None)


def _lacks_runtime() -> bool:
    # Loading them would prove nothing, since Blender brings copies for its own use.
    system = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")
    return sys.platform == "win32" and not all((system / name).exists() for name in _RUNTIME)


def own_words(printed: str) -> str:
    """The program's last error with the causes below it, or else its last line, on one line."""
    *before, last = re.split(r"(?im)^error: ", printed.strip())
    words = " ".join((last if before else last.rpartition("\n")[2]).split())
    if len(words) > _MOST_LETTERS:
        words = f"{words[: _MOST_LETTERS // 2]} ... {words[-_MOST_LETTERS // 2 :]}"
    return "".join(filter(str.isprintable, words)).rstrip(".")
