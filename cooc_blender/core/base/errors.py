"""The one error type that front ends turn into a message."""

import difflib
from collections.abc import Iterable


class CoocError(Exception):
    """Something the user can fix. The message names the cause and the remedy, in one line."""


def explain(error: CoocError | MemoryError) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory: close other programs, or use a smaller size."
    return str(error)


def printable(text: str) -> str:
    """Text from a stranger's file as one line, with nothing in it that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` words, or lists them all."""
    words = {one.lower(): one for one in known}
    if near := difflib.get_close_matches(word.lower(), words, n=1):
        return f"Did you mean '{words[near[0]]}'?"
    return f"Use one of: {', '.join(words.values())}."
