"""Reading typed values from a TOML table, collecting every mistake with its key.

A `Reader` is a function that checks and converts one raw TOML value, or raises `CoocError`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ..base.errors import CoocError, suggest
from ..base.settings import Setting, settings_of

T = TypeVar("T")
D = TypeVar("D")
W = TypeVar("W", bound=str)
Reader = Callable[[Any], T]


class Table:
    """One table of a job file. A mistake goes to `problems`, and reading carries on."""

    def __init__(self, values: dict[str, Any], label: str, problems: list[str]) -> None:
        self.label = label
        self._values = values
        self._problems = problems
        self._known: list[str] = []
        self._children: list[Table] = []

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def add_problem(self, key: str, message: str) -> None:
        """Record a mistake in the value of `key`."""
        self._problems.append(f"{self.label}{', ' if self.label else ''}key '{key}': {message}")

    def get(self, key: str, read: Reader[T], default: D) -> T | D:
        """Convert the value of `key` with `read`. Return `default` if it is absent or invalid."""
        self._known.append(key)
        if key not in self._values:
            return default
        try:
            return read(self._values[key])
        except CoocError as error:
            self.add_problem(key, str(error))
            return default

    def require(self, key: str, read: Reader[T], placeholder: D) -> T | D:
        """Like `get`, but an absent key is a mistake. `placeholder` lets reading carry on."""
        if key not in self._values:
            self.add_problem(key, "This is missing: add it.")
        return self.get(key, read, placeholder)

    def settings(self, owner: type, skip: Sequence[str] = (), prefix: str = "") -> dict[str, Any]:
        """The arguments for the dataclass `owner` that this table has, and that are valid."""
        values = {
            name: self.get(prefix + about.key, _setting_reader(about), None)
            for name, about in settings_of(owner).items()
            if name not in skip
        }
        return {name: value for name, value in values.items() if value is not None}

    def forbid_both(self, first: str, second: str) -> None:
        """Record a mistake if the table has both of two mutually exclusive keys."""
        if first in self and second in self:
            self.add_problem(second, f"This cannot go with '{first}': keep one of the two.")

    def tables(self, key: str) -> list["Table"]:
        """The tables under `key`, whether written [key] or [[key]]."""

        def read(value: Any) -> list[dict[str, Any]]:
            items = value if isinstance(value, list) else [value]
            if not all(isinstance(item, dict) for item in items):
                raise CoocError(f"This should be a section: start it with [[{key}]].")
            return items

        prefix = f"{self.label}, " if self.label else ""
        found = [
            Table(values, f"{prefix}{key} {number}", self._problems)
            for number, values in enumerate(self.get(key, read, ()), 1)
        ]
        self._children += found
        return found

    def report_unknown_keys(self) -> None:
        """Record a mistake for each key that was never read, here and in nested tables."""
        for key in self._values:
            if key not in self._known:
                self.add_problem(key, f"No such key. {suggest(key, dict.fromkeys(self._known))}")
        for child in self._children:
            child.report_unknown_keys()


def _setting_reader(about: Setting) -> Reader[Any]:
    if about.limits:
        low, high = about.limits
        return integer(int(low), int(high)) if about.kind is int else number(low, high)
    return choice(tuple(about.choices)) if about.choices else flag


def number(low: float, high: float) -> Reader[float]:
    """A reader of numbers from `low` to `high` inclusive."""

    def read(value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            raise CoocError(
                f"{value!r} will not do: write a number from {low} to {high}, unquoted."
            )
        return float(value)

    return read


def integer(low: int, high: int) -> Reader[int]:
    """A reader of whole numbers from `low` to `high` inclusive."""

    def read(value: Any) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value % 1:
            raise CoocError(
                f"{value!r} will not do: write a whole number from {low} to {high}, unquoted."
            )
        return int(value)

    return read


def flag(value: Any) -> bool:
    """Read a boolean."""
    if not isinstance(value, bool):
        raise CoocError(f"{value!r} will not do: write true or false, unquoted.")
    return value


def text(value: Any) -> str:
    """Read a string that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise CoocError(f"{value!r} will not do: write some text in quotes.")
    return value


def choice(words: Sequence[W]) -> Reader[W]:
    """A reader of one of the lower-case `words`, written in any case."""

    def read(value: Any) -> W:
        word = text(value).strip().lower()
        if word not in words:
            raise CoocError(f"{value!r} is not known. {suggest(word, words)}")
        return words[words.index(word)]

    return read


def list_of(read_one: Reader[T]) -> Reader[tuple[T, ...]]:
    """A reader of a non-empty list, whose items are each read by `read_one`."""

    def read(value: Any) -> tuple[T, ...]:
        if not isinstance(value, list) or not value:
            raise CoocError(f"{value!r} will not do: write a list in square brackets.")
        return tuple(read_one(item) for item in value)

    return read


def one_or_more(read_one: Reader[T]) -> Reader[tuple[T, ...]]:
    """Like `list_of`, but a single item needs no brackets."""
    return lambda value: list_of(read_one)(value if isinstance(value, list) else [value])


def path_from(folder: Path) -> Reader[Path]:
    """A reader of paths relative to `folder`, the job file's. Either slash works everywhere."""

    def read(value: Any) -> Path:
        if any(character < " " for character in text(value)):
            raise CoocError(
                f"{value!r} has a backslash that TOML read as a control character: "
                "use forward slashes, or single quotes."
            )
        written = value.strip().replace("\\", "/")
        return Path.home() / written[2:] if written.startswith("~/") else folder / written

    return read
