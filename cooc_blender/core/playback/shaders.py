"""The shaders that play a playback in GLSL, Godot and HLSL. All have the formula of `ramp`."""

import re
from collections.abc import Callable
from textwrap import indent

from ..base.files import MARK
from .playback import GAMMA, SHORTEST, Playback

_NOTE = f"""// Written by {MARK.decode()}. It plays a morph at a progress from 0 to 1.
// The colour textures are sRGB, and all others are linear data. Timing must not be compressed.
"""
_UNITY_TYPES = """
#ifdef UNITY_TEXTURE_INCLUDED
#define COOC_TEXTURE UnityTexture2D
#define COOC_SAMPLER UnitySamplerState
#else
#define COOC_TEXTURE Texture2D
#define COOC_SAMPLER SamplerState
#endif
"""
_NEUTRAL = {"normal": "vec4(0.5, 0.5, 1.0, 1.0)", "orm": "vec4(1.0, 0.75, 0.0, 1.0)"}


def textures_of(playback: Playback) -> dict[str, tuple[str, int]]:
    """The names of the textures that an engine needs, each with its role and index."""
    roles = [role for role in playback.stages[0] if role != "height"]
    stages = {f"{role}{n + 1}": (role, n) for role in roles for n in range(len(playback.stages))}
    return stages | {f"timing{n + 1}": ("timing", n) for n in range(len(playback.timings))}


def _body(playback: Playback, sample: Callable[[str, int], str], v_is_up: bool) -> str:
    """GLSL that reads `uv` and `progress`, and leaves `albedo`, `tangent_normal` and `orm`."""
    (across, up), corner = playback.squares, playback.corner
    roles = [role for role in playback.stages[0] if role != "height"]
    left, low = corner.real, corner.imag if v_is_up else 1 - corner.imag - up
    root = ", ".join([f"{1 / GAMMA:.5f}"] * 3)

    def read(role: str, index: int) -> str:
        texel = sample(role, index)
        return f"pow(abs({texel}), vec4({root}, 1.0))" if role == "color" else texel

    lines = [f"vec2 at = (uv - vec2({left:.1f}, {low:.1f})) / vec2({across}.0, {up}.0);"]
    lines += [
        f"vec4 now_{role} = {read(role, 0) if role in roles else _NEUTRAL[role]};"
        for role in ("color", *_NEUTRAL)
    ]
    for leg in range(len(playback.timings)):
        lines += [
            f"{'' if leg else 'vec4 '}when = {sample('timing', leg)};",
            f"{'' if leg else 'float '}ramp = "
            f"clamp((progress - when.r - when.g / 255.0) / max(when.b, {SHORTEST:.5f}), 0.0, 1.0);",
            *(f"now_{role} = mix(now_{role}, {read(role, leg + 1)}, ramp);" for role in roles),
        ]
    lines += [
        f"albedo = pow(abs(now_color), vec4({GAMMA}, {GAMMA}, {GAMMA}, 1.0));",
        "vec2 tilt = now_normal.xy * 2.0 - 1.0;",
        "tangent_normal = vec3(tilt, sqrt(clamp(1.0 - dot(tilt, tilt), 0.0, 1.0)));",
        "orm = now_orm.rgb;",
    ]
    return "\n".join(lines) + "\n"


def _as_hlsl(glsl: str) -> str:
    return re.sub(r"\bmix\(", "lerp(", re.sub(r"\bvec(\d)", r"float\1", glsl))


def glsl(playback: Playback) -> str:
    """A function for GLSL ES 3. The stages of each role are the layers of one array texture."""
    roles = dict.fromkeys(role for role, _ in textures_of(playback).values())
    body = _body(playback, lambda role, n: f"texture(cooc_{role}, vec3(at, {n}.0))", True)
    return (
        _NOTE
        + "".join(f"uniform highp sampler2DArray cooc_{role};\n" for role in roles)
        + "\nvoid coocMorph(vec2 uv, float progress, "
        + "out vec4 albedo, out vec3 tangent_normal, out vec3 orm) {\n"
        + indent(body, "    ")
        + "}\n"
    )


def unity_hlsl(playback: Playback) -> str:
    """A function for Shader Graph's Custom Function node. Outside Unity it is plain HLSL."""
    body = _body(playback, lambda role, n: f"{role}{n + 1}.Sample(filtering, at)", True)
    inputs = "".join(f"    COOC_TEXTURE {name},\n" for name in textures_of(playback))
    return (
        f"{_NOTE}#ifndef COOC_MORPH_INCLUDED\n#define COOC_MORPH_INCLUDED\n{_UNITY_TYPES}\n"
        f"void CoocMorph_float(\n    float2 uv, float progress, COOC_SAMPLER filtering,\n{inputs}"
        "    out float4 albedo, out float3 tangent_normal, out float3 orm)\n"
        f"{{\n{indent(_as_hlsl(body), '    ')}}}\n\n#endif\n"
    )


def unreal_hlsl(playback: Playback) -> str:
    """The code of a Custom node. All textures share a sampler, since a material has only 16."""
    body = _body(playback, lambda role, n: f"{role}{n + 1}.Sample(color1Sampler, at)", False)
    return (
        f"{_NOTE}// Inputs: uv, progress, {', '.join(textures_of(playback))}.\n"
        "// Output type: float 4. Additional outputs: tangent_normal and orm, both float 3.\n"
        f"float4 albedo;\n{_as_hlsl(body)}tangent_normal.y = -tangent_normal.y;\nreturn albedo;\n"
    )


def godot_shader(playback: Playback) -> str:
    uniforms = "".join(
        f"uniform sampler2D {name} : {'source_color, ' * (role == 'color')}"
        "filter_linear_mipmap, repeat_enable;\n"
        for name, (role, _) in textures_of(playback).items()
    )
    body = "vec2 uv = UV;\nvec4 albedo;\nvec3 tangent_normal;\nvec3 orm;\n"
    body += _body(playback, lambda role, n: f"texture({role}{n + 1}, at)", False)
    body += "ALBEDO = albedo.rgb;\nNORMAL_MAP = tangent_normal * 0.5 + 0.5;\n"
    body += "AO = orm.r;\nROUGHNESS = orm.g;\nMETALLIC = orm.b;\n"
    body += "ALPHA = albedo.a;\n" * (playback.stages[0]["color"].shape[2] == 4)
    return (
        f"{_NOTE}shader_type spatial;\n\nuniform float progress : hint_range(0.0, 1.0) = 0.0;\n"
        f"{uniforms}\nvoid fragment() {{\n{indent(body, '    ')}}}\n"
    )


def godot_material(playback: Playback, shader: str) -> str:
    """A ShaderMaterial whose files, with the `shader`, lie beside it."""
    names = list(textures_of(playback))
    lines = [
        f'[gd_resource type="ShaderMaterial" load_steps={len(names) + 2} format=3]',
        f"; Written by {MARK.decode()}.",
        f'[ext_resource type="Shader" path="{shader}" id="shader"]',
        *(f'[ext_resource type="Texture2D" path="{one}.png" id="{one}"]' for one in names),
        '\n[resource]\nshader = ExtResource("shader")\nshader_parameter/progress = 0.5',
        *(f'shader_parameter/{one} = ExtResource("{one}")' for one in names),
    ]
    return "\n".join(lines) + "\n"


GODOT_IMPORT = """[remap]
importer="texture"
type="CompressedTexture2D"

[params]
compress/mode=0
mipmaps/generate=true
detect_3d/compress_to=0
"""
"""Godot would compress a texture as soon as a 3D material uses it."""
