"""The one error type that front ends turn into a message."""

import difflib
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from .os_errors import cause_and_remedy


class CoocError(Exception):
    """An error that the user can fix. The message names the cause and the remedy, in one line.

    Every front end shows the same message, so it names no command-line flag or job-file key.
    `settings` lists the settings that would help, by their job-file names, and each front end
    spells them in its own way.
    """

    def __init__(self, message: str = "", *settings: str) -> None:
        super().__init__(message)
        self.settings = settings


FIXABLE = (CoocError, MemoryError, OSError)
"""The errors that are no fault of Cooc's own, which front ends `explain` with no traceback."""

Spelling = Callable[[str], str]
"""A function from a setting's job-file name to the way a front end writes it, such as a flag."""


class Say(Protocol):
    """A callback that shows the user a message. `settings` names the settings that bear on it."""

    def __call__(self, text: str, *settings: str) -> None: ...


def with_settings(text: str, settings: Sequence[str], spell: Spelling | None) -> str:
    """Append "See ..." with the `settings` to `text`, if there are any and `spell` is given."""
    return f"{text} See {' and '.join(map(spell, settings))}." if spell and settings else text


def explain(error: CoocError | MemoryError | OSError, spell: Spelling | None = None) -> str:
    """The message to show for an error."""
    if isinstance(error, MemoryError):
        return "Out of memory: close other programs, or use a smaller size."
    if isinstance(error, OSError):
        return f"{error.filename}: " * bool(error.filename) + cause_and_remedy(error)
    return with_settings(str(error), error.settings, spell)


def print_line(text: object) -> None:
    """Print at once. Letters that the console's code page lacks are written as escapes."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(str(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def printer(spell: Spelling | None = None) -> Say:
    """Return a `Say` callback that prints to standard output."""

    def say(text: str, *settings: str) -> None:
        print_line(with_settings(text, settings, spell))

    return say


def printable(text: str) -> str:
    """Reduce untrusted text to one line with no control characters, safe to show in a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a "Did you mean" sentence for a misspelt `word`, or a list of all `known` words."""
    words = {one.lower(): one for one in known}
    if near := difflib.get_close_matches(word.lower(), words, n=1):
        return f"Did you mean '{words[near[0]]}'?"
    return f"Use one of: {', '.join(words.values())}."
