"""Settings, each of which is declared once: as a field of the dataclass that it belongs to.

The checks, the command's flags, the keys of job files and Blender's properties are all made from
`settings_of` that class.
"""

from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any, NamedTuple, TypeVar, get_args

from .editions import LATEST
from .errors import CoocError, suggest
from .limits import MAX_SEED, check_range

T = TypeVar("T")


class Setting(NamedTuple):
    label: str
    help: str
    """One sentence or two in an artist's words, with no last full stop."""
    limits: tuple[float, float] | None = None
    choices: Mapping[str, tuple[str, str]] | None = None
    """Each word that it may be, with its label and its help."""
    keyframes: bool = False
    """Whether Blender lets it be animated."""
    key: str = ""
    """Its name in job files and as a flag, if that is not the field's."""
    noun: str = ""
    """What a message calls it, if the field's name will not do."""
    default: Any = None
    kind: Any = float
    """The type of its values other than None."""


def setting(default: T, label: str, help: str, *more: Any, **named: Any) -> T:
    """A dataclass field with a `Setting`, whose arguments follow the default."""
    about = Setting(label, help, *more, **named)._replace(default=default)
    return field(default=default, metadata={"setting": about})


def seed_setting() -> int:
    about = "Another number gives other details in the same layout"
    return setting(0, "Seed", about, (0, MAX_SEED), keyframes=True)


def edition_setting() -> int:
    about = "Later editions give better results. Each keeps its pixels for good"
    return setting(1, "Edition", about, (1, LATEST))


def settings_of(owner: Any) -> dict[str, Setting]:
    """The settings of a dataclass, by their fields' names."""
    return {
        one.name: about._replace(
            key=about.key or one.name,
            kind=get_args(one.type)[0] if about.default is None else one.type,
        )
        for one in fields(owner)
        if (about := one.metadata.get("setting"))
    }


def check_settings(instance: object) -> None:
    """Raise `CoocError` if a setting of a dataclass's instance has a value that it may not."""
    for name, about in settings_of(instance).items():
        value, words = getattr(instance, name), about.noun or name.replace("_", " ")
        if about.choices and value not in about.choices:
            hint = suggest(str(value), about.choices)
            raise CoocError(f"There is no {words} called '{value}'. {hint}")
        if about.limits and not (value is None and about.default is None):
            is_named = about.key.replace("_", " ") in words and about.key == name
            check_range(words, value, *about.limits, *([] if is_named else [about.key]))
