"""Making a command's flags from the core's settings and steering controls."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any, TypeVar

from typer import Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.settings import Setting, check_settings, settings_of
from cooc_blender.core.exemplar.swatch import Swatch
from cooc_blender.core.jobs.kinds import APPEARANCE_KEYS
from cooc_blender.core.jobs.notation import parse_color
from cooc_blender.core.layout.texture import Layer
from cooc_blender.core.sheet.steering import CONTROLS
from cooc_blender.core.stack.appearance import Appearance, check_appearance

F = TypeVar("F", bound=Callable[..., None])
Given = Mapping[str, Any]
"""The values of such flags, by their keys."""

NONE = "none"
AUTO = "auto"
"""Among the values of a flag that is given for each layer, this leaves one as it would be."""
_WORTH_SAYING = 10_000
"""Larger limits only keep out nonsense, so the help leaves them out."""


def _flag(key: str, kind: Any, default: Any, help: str, metavar: str | None = None) -> Parameter:
    name = key.replace("_", "-")
    spelling = f"--{name}/--no-{name}" if kind is bool and default is not False else f"--{name}"
    kind = kind | None if default is None else kind
    option = Option(spelling, help=help, metavar=metavar)
    return Parameter(
        key, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _metavar(about: Setting) -> str | None:
    if about.limits and about.limits[1] < _WORTH_SAYING:
        return "{:g}..{:g}".format(*about.limits)
    return "|".join(about.choices) if about.choices else None


def setting_flags(
    owner: type, *only: str, skip: tuple[str, ...] = (), **defaults: Any
) -> list[Parameter]:
    """A flag for each setting of the dataclass `owner`, or for `only` those."""
    return [
        _flag(one.key, one.kind, defaults.get(name, one.default), f"{one.help}.", _metavar(one))
        for name, one in settings_of(owner).items()
        if name not in skip and (name in only or not only)
    ]


def layer_flags() -> list[Parameter]:
    """A flag for each setting of a layer, which may be repeated."""
    often = "Once for all layers, or once for each."
    clean = f"The swatch that a layer starts from, which is transparent, or none. {often}"
    source = f"A layer's own model or photo. {often}"
    settings = (
        _flag(one.key, bool, None, f"{one.help}. For all layers.")
        if one.kind is bool
        else _flag(
            one.key, GenericAlias(list, one.kind), None, f"{one.help}. {often}", _metavar(one)
        )
        for one in settings_of(Layer).values()
    )
    return [
        *settings,
        _flag("clean", list[str], None, clean, "X,Y"),
        _flag("layer_source", list[str], None, source, "FILE"),
        *_appearance_flags("layer", list[str], often),
    ]


def _appearance_flags(whose: str, kind: Any, more: str) -> list[Parameter]:
    about = {
        "color": ("The colour of this material, in place of the photo's own", "RRGGBB"),
        "affects": ("The maps that it changes, with commas between them", "MAPS"),
        **{name: (one.help, _metavar(one)) for name, one in settings_of(Appearance).items()},
    }
    return [
        _flag(f"{whose}_{key}", kind, None, f"{text}. {more}", metavar)
        for key, (text, metavar) in about.items()
    ]


def base_flags() -> list[Parameter]:
    """The flags for the base's appearance, and for the maps that take the place of a base."""
    over = "Go over this picture, or the material set that it belongs to, and take its size."
    return [
        _flag("over", Path, None, over, "FILE"),
        *_appearance_flags("base", str, "For the base."),
    ]


def appearance_from(given: Given, whose: str) -> Appearance:
    """The appearance that flags have given to the "base" or to one "layer"."""
    values: dict[str, Any] = {}
    for name in APPEARANCE_KEYS:
        text = given.get(f"{whose}_{name}")
        if text is None:
            continue
        if name in ("color", "affects"):
            values[name] = (
                parse_color(text) if name == "color" else text.lower().replace(",", " ").split()
            )
            continue
        try:
            values[name] = float(text)
        except ValueError:
            raise CoocError(f"--{whose}-{name} takes a number, and not '{text}'.") from None
    check_appearance(appearance := Appearance(**values))
    return appearance


def steering_flags() -> list[Parameter]:
    """A flag for each steering control, and one for the colour of the tint."""
    controls = (
        _flag(name, str, f"{kind.neutral:g}", f"{kind.help}: {kind.limits[0]} to {kind.limits[1]}, "
              "an image, gradient, wave or swirl.", "N|FILE")
        for name, kind in CONTROLS.items()
    )  # fmt: skip
    return [*controls, _flag("tint_color", str, "", "The colour to tint with.", "RRGGBB")]


def with_flags(*flags: Parameter) -> Callable[[F], F]:
    """Have Typer offer `flags` too, and pass them to a command's `**given`."""

    def add(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        command.__signature__ = inspect.Signature([*own, *flags])
        command.__annotations__ |= {one.name: one.annotation for one in flags}
        return command

    return add


def settings_from(given: Given, owner: type) -> dict[str, Any]:
    """The arguments for the dataclass `owner` that flags have given."""
    values = {name: given.get(one.key) for name, one in settings_of(owner).items()}
    return {name: value for name, value in values.items() if value is not None}


def given_by_layer(given: Given, count: int) -> list[dict[str, Any]]:
    """The values that each of `count` layers has for the `layer_flags`."""
    layers: list[dict[str, Any]] = [{} for _ in range(count)]
    for key in (flag.name for flag in layer_flags()):
        values = [given[key]] if isinstance(given[key], bool) else given[key] or ()
        if values and len(values) not in (1, count):
            raise CoocError(
                f"There are {count} layers but {len(values)} --{key.replace('_', '-')}: "
                "give it once for all, or once for each."
            )
        for index, layer in enumerate(layers if values else ()):
            value = values[index % len(values)]
            layer[key] = None if value == AUTO else value
    return layers


def bare_layer(given: Given) -> Layer:
    """A layer with the settings that `given_by_layer` has for it, and a stand-in for its swatch."""
    settings = settings_from(given, Layer)
    if given.get("clean") == NONE:
        settings["see_through"] = False
    check_settings(
        layer := Layer(Swatch(0, 0), appearance=appearance_from(given, "layer"), **settings)
    )
    return layer
