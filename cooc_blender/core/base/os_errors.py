"""Putting the system's errors into words. A remedy is given only where the error settles it."""

import errno
import sys

_NO_SPACE = "Free some space, or choose another place."
_TOO_MANY_FILES = "Close other programs, or raise the system's limit on open files."
_BAD_PATH = "Check the path."
_REMEDIES = {
    errno.ENOSPC: _NO_SPACE,
    errno.EDQUOT: _NO_SPACE,
    errno.EFBIG: "Use a smaller size, or a disk that takes larger files.",
    errno.EMFILE: _TOO_MANY_FILES,
    errno.ENFILE: _TOO_MANY_FILES,
    errno.EROFS: "Choose another place.",
    errno.ENOENT: _BAD_PATH,
    errno.ENOTDIR: _BAD_PATH,
    errno.EISDIR: "Give the name of a file.",
    errno.EEXIST: "A file is where a folder is needed: move it, or choose another place.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
_WINDOWS_IN_USE = (32, 33, 1224)
"""Windows's codes for a file that another program has opened, locked, or mapped into memory."""
_WINDOWS_BAD_NAMES = (123, 267)


def _remedy(error: OSError) -> str:
    code = getattr(error, "winerror", None)
    if code in _WINDOWS_IN_USE:
        return "Close the program that has it open."
    if code in _WINDOWS_BAD_NAMES:
        return 'Check the path: names on Windows cannot have any of < > : " | ? *'
    if not isinstance(error, PermissionError):
        return _REMEDIES.get(error.errno or 0, "")
    if sys.platform == "win32":  # Opening or replacing a file gives the same error for both.
        return "Close any program that has it open, and check its permissions."
    return "Check its permissions, and those of its folder."


def cause_and_remedy(error: OSError) -> str:
    """The system's own words for `error`, and what to do about it if that is known."""
    return f"{str(error.strerror or error).rstrip('.')}. {_remedy(error)}".rstrip()
