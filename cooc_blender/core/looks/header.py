"""Reading checked values from a look's JSON header, so that a mistake is named with its place."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from ..base.errors import CoocError, suggest

T = TypeVar("T")
Entry = dict[str, Any]

_LARGEST, _LONGEST_QUOTE = 1e9, 40
_KINDS: dict[type, str] = {
    float: "a number, unquoted",
    int: "a whole number, unquoted",
    bool: "true or false, unquoted",
    str: "some text in quotes",
    list: "a list in square brackets",
    dict: "its keys in curly brackets",
}


class HeaderError(CoocError):
    """A mistake in a header. Its `places` lead to it, such as "layer 2" and then "mask 1"."""

    def __init__(self, message: str, places: tuple[str, ...]) -> None:
        super().__init__(message)
        self.places = places


@contextmanager
def within(place: str) -> Iterator[None]:
    """Turn any `CoocError` of the block into a `HeaderError` at this place."""
    try:
        yield
    except CoocError as error:
        inner = error.places if isinstance(error, HeaderError) else ()
        raise HeaderError(str(error), (place, *inner)) from error


def checked(value: Any, kind: type[T], what: str = "It") -> T:
    """Return `value` if it is of that kind. A whole number counts as a float too."""
    if kind is float:
        if type(value) in (int, float) and abs(value) < _LARGEST:
            return cast(T, float(value))
    elif type(value) is kind:
        return value
    written = json.dumps(value, ensure_ascii=False)[:_LONGEST_QUOTE]
    raise CoocError(f"{what} is {written}: write {_KINDS[kind]}.")


def required(entry: Entry, key: str, kind: type[T]) -> T:
    if key not in entry:
        raise CoocError(f"The key '{key}' is missing: add it.")
    return checked(entry[key], kind, f"The key '{key}'")


def nullable(entry: Entry, key: str, kind: type[T]) -> T | None:
    """Like `required`, but the value may be null."""
    return None if key in entry and entry[key] is None else required(entry, key, kind)


def items(values: Any, kind: type, key: str, count: int | None = None) -> Any:
    """The list under `key` as a tuple. Each item must be of that kind, and there may be a count."""
    if count not in (None, length := len(checked(values, list, f"An item of '{key}'"))):
        raise CoocError(f"The key '{key}' needs {count} items, and has {length}.")
    return tuple(checked(one, kind, f"An item of '{key}'") for one in values)


def check_known(what: str, word: str, known: Collection[str]) -> None:
    """Refuse a word that is misspelt, or that only a later version knows."""
    if word not in known:
        raise CoocError(
            f"Cooc knows no {what} '{word[:_LONGEST_QUOTE]}' there. {suggest(word, known)} "
            "If a newer Cooc made the look, update Cooc."
        )
