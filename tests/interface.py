"""Describes the public interface as `interface.json` has it from `v2` on, and compares two."""

import dataclasses
import inspect
import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np


def released(version):
    path = Path(__file__).parent / "fixtures" / version / "interface.json"
    return json.loads(path.read_text("utf-8"))


def broken_promises(then, now, none_for_false=False, path=""):
    """A line for each thing that was promised `then` and is not so `now`.

    Later code may add names, flags and choices, widen a range, and require less. With
    `none_for_false`, a default of False may have become None.
    """
    key = path.rpartition("/")[2]
    if isinstance(then, dict) and isinstance(now, dict):
        broken = [f"{path}/{name} is gone" for name in then if name not in now]
        for name in filter(now.__contains__, then):
            broken += broken_promises(then[name], now[name], none_for_false, f"{path}/{name}")
        return broken
    if key in ("flags", "off_flags", "choices"):
        kept = set(then) <= set(now)
    elif key == "required":
        kept = set(now) <= set(then)
    elif key == "range":
        kept = now[0] <= then[0] and then[1] <= now[1]
    elif key == "default" and then is False and now is None:
        kept = none_for_false
    else:
        kept = then == now and isinstance(then, bool) == isinstance(now, bool)
    return [] if kept else [f"{path} was {then!r} and is {now!r}"]


def _plain(value):
    """A default value as JSON can hold it."""
    if dataclasses.is_dataclass(value):
        return {one.name: _plain(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, tuple | list):
        return [_plain(one) for one in value]
    return value.as_posix() if isinstance(value, Path) else value


def describe_callable(function):
    """The arguments of a function or a class. One that is given by keyword only has no position."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    factories = {one.name: one.default_factory for one in fields if callable(one.default_factory)}
    arguments, required = {}, []
    for position, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        arguments[name] = entry = {}
        if one.kind not in (one.KEYWORD_ONLY, one.VAR_KEYWORD):
            entry["position"] = position
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            entry["repeats"] = True
        elif one.default is one.empty:
            required.append(name)
        else:
            entry["default"] = _plain(factories[name]() if name in factories else one.default)
    return {"required": required, "arguments": arguments}


def _describe_type(annotation):
    """The type of one value on the command line, whether or not it repeats or may be left out."""
    inner = [one for one in get_args(annotation) if one is not type(None)]
    if get_origin(annotation) is Literal:
        return {"type": type(inner[0]).__name__, "choices": inner}
    if get_origin(annotation) is tuple:
        return {"type": [_describe_type(one)["type"] for one in inner]}
    return _describe_type(*inner) if inner else {"type": annotation.__name__}


def describe_command(command):
    """The options of a command by their first flag, and its arguments by position, from 1."""
    arguments, required, position = {}, [], 0
    for one in command.params:
        entry = _describe_type(one.type_descriptor.annotation)
        entry["repeats"] = one.multiple or one.nargs == -1
        if one.param_type_name == "argument":
            position += 1
            name = str(position)
        else:
            name = one.opts[0]
            entry |= {"flags": one.opts, "off_flags": one.secondary_opts}
        if one.required:
            required.append(name)
        else:
            entry["default"] = _plain(one.default)
        arguments[name] = entry
    return {"required": required, "arguments": arguments}


def _short(number):
    """Blender's floats have 32 bits. This gives the shortest number that rounds to one."""
    return float(str(np.float32(number))) if isinstance(number, float) else number


def describe_properties(struct, stored):
    """The properties that the add-on has given an RNA struct, and those of the groups in it.

    What is `stored` also has to keep its subtype, its keyframes and the numbers of its choices.
    A menu that is filled as Blender runs has no choices and no default here.
    """
    described = {}
    for one in struct.properties:
        if not one.is_runtime:
            continue
        described[one.identifier] = entry = {"type": one.type}
        if one.type in ("POINTER", "COLLECTION"):
            if one.fixed_type.base.identifier == "PropertyGroup":
                entry["properties"] = describe_properties(one.fixed_type, stored)
            else:
                entry["to"] = one.fixed_type.identifier
            continue
        if getattr(one, "is_array", False):
            entry["default"] = [*map(_short, one.default_array)]
        elif one.type != "ENUM" or one.enum_items:
            entry["default"] = _short(one.default)
        if one.type in ("INT", "FLOAT"):
            entry["range"] = [_short(one.hard_min), _short(one.hard_max)]
        if one.type == "ENUM":
            numbers = {item.identifier: item.value for item in one.enum_items}
            entry |= {"numbers": numbers} if stored else {"choices": list(numbers)}
        if stored:
            entry |= {"subtype": one.subtype, "animatable": one.is_animatable}
    return described


def describe_operators(operators):
    """The arguments of each operator in a module of `bpy.ops`, hidden ones too."""
    return {
        name: describe_properties(getattr(operators, name).get_rna_type(), stored=False)
        for name in dir(operators)
    }


def _toml(value):
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_toml(one)}' for key, one in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def job_file(sections, name, keys):
    """The text of a job file whose section `name`, such as "morph.stop", has `keys`.

    They are added to that section's `example`, and a key that is None is taken out of it.
    """
    table = {key: one for key, one in (sections[name]["example"] | keys).items() if one is not None}
    if not name:
        return "".join(f"{key} = {_toml(one)}\n" for key, one in table.items())
    outer, _, key = name.rpartition(".")
    beside = sections[outer]["keys"][key].get("beside", {})
    tables = [table] * (2 if key == "stop" else 1)
    return job_file(sections, outer, beside | {key: tables})


def job_files(sections, name):
    """For each value of each key of a section, a job file that uses it."""
    for key, entry in sections[name]["keys"].items():
        for value in entry["values"]:
            yield job_file(sections, name, entry.get("beside", {}) | {key: value})
