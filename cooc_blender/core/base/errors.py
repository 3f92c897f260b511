"""The one error type that front ends turn into a message."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol


class CoocError(Exception):
    """Something the user can fix. The message names the cause and the remedy, in one line.

    Every front end shows it, so it names no flag or key. Those that would help are its `settings`,
    by their names in a job file, and each front end spells them in its own way.
    """

    def __init__(self, message: str = "", *settings: str) -> None:
        super().__init__(message)
        self.settings = settings


Spelling = Callable[[str], str]
"""How a front end writes a setting's name."""


class Say(Protocol):
    """Tells the user something, which the `settings` would change."""

    def __call__(self, text: str, *settings: str) -> None: ...


def with_settings(text: str, settings: Sequence[str], spell: Spelling | None) -> str:
    """`text`, followed by a pointer to the `settings` if the front end has a spelling for them."""
    return f"{text} See {' and '.join(map(spell, settings))}." if spell and settings else text


def explain(error: CoocError | MemoryError, spell: Spelling | None = None) -> str:
    """The message to show for an error."""
    if isinstance(error, MemoryError):
        return "Out of memory: close other programs, or use a smaller size."
    return with_settings(str(error), error.settings, spell)


def printer(spell: Spelling | None = None) -> Say:
    """A `Say` that prints."""

    def say(text: str, *settings: str) -> None:
        print(with_settings(text, settings, spell), flush=True)

    return say


def printable(text: str) -> str:
    """Text from a stranger's file as one line, with nothing in it that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` words, or lists them all."""
    words = {one.lower(): one for one in known}
    if near := difflib.get_close_matches(word.lower(), words, n=1):
        return f"Did you mean '{words[near[0]]}'?"
    return f"Use one of: {', '.join(words.values())}."
