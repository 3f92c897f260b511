"""Making a command's flags from the core's settings and steering controls."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from types import GenericAlias
from typing import Annotated, Any, TypeVar

from typer import Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.settings import Setting, check_settings, settings_of
from cooc_blender.core.exemplar.swatch import Swatch
from cooc_blender.core.layout.texture import Layer
from cooc_blender.core.sheet.steering import CONTROLS

F = TypeVar("F", bound=Callable[..., None])
Given = Mapping[str, Any]
"""The values of such flags, by their keys."""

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
    clean = f"The swatch that a Grow layer starts from. Default: the base. {often}"
    settings = (
        _flag(one.key, GenericAlias(list, one.kind), None, f"{one.help}. {often}", _metavar(one))
        for one in settings_of(Layer).values()
    )
    return [*settings, _flag("clean", list[str], None, clean, "X,Y")]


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


def layer_settings(given: Given, count: int, clean: list[Swatch]) -> list[dict[str, Any]]:
    """The arguments for each of `count` layers. `clean` has the swatches that --clean names."""
    layers: list[dict[str, Any]] = [{} for _ in range(count)]
    keys = {name: one.key for name, one in settings_of(Layer).items()}
    repeated: dict[str, Any] = {"clean": clean} if clean else {}
    for name, values in (settings_from(given, Layer) | repeated).items():
        for value in values:  # A mistake counts even where there is no layer.
            check_settings(Layer(Swatch(0, 0), **{name: value}))
        if len(values) not in (1, count):
            raise CoocError(
                f"There are {count} layers but {len(values)} --{keys.get(name, name)}: "
                "give it once for all, or once for each."
            )
        for index, layer in enumerate(layers):
            layer[name] = values[index % len(values)]
    return layers
