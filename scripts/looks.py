"""Write the looks that come with Cooc. Run it with .venv's Python; it takes about a minute.

Each is a function that gives its layers from the bottom up, and whose docstring is its tooltip.
Their masks are written as in a job file.
"""

import argparse
from functools import cache
from typing import Any

from cooc_blender.core import Appearance, Layer, Look, Model, find_wear, load_model
from cooc_blender.core.jobs.mask_notation import MeshMaskSpec, parse_mask
from cooc_blender.core.jobs.notation import parse_color
from cooc_blender.core.looks.look_file import SHIPPED, SUFFIX, write_look
from cooc_blender.core.model.bundled import BUNDLED
from cooc_blender.core.stack.appearance import AS_IT_IS


@cache
def source(name: str) -> Model:
    return load_model(BUNDLED / f"procedural_{name}.cooc")


def grown(name: str, *masks: str, appearance: Appearance = AS_IT_IS, **settings: Any) -> Layer:
    """A layer that passes from the clean swatch of a source to its worn one."""
    spec, (clean, worn, _) = parse_mask(f"mesh:{','.join(masks)}"), find_wear(source(name))
    assert isinstance(spec, MeshMaskSpec)
    settings.setdefault("mode", "grow")
    return Layer(
        worn, spec.mask, clean=clean, model=source(name), appearance=appearance, **settings
    )


def stain(color: str, *masks: str, roughness: float = 0.85, **settings: Any) -> Layer:
    """A film of dirt in some colour. It lies more evenly than a new Stain layer would."""
    appearance = Appearance(color=parse_color(color), roughness=roughness)
    return grown("dirt", *masks, appearance=appearance, mode="stain", **{"prefer": 0.25} | settings)


HOLLOWS = "cavities,amount=0.55,softness=0.7,add=ao,softness=0.8"


def rusted() -> list[Layer]:
    """Rust on the edges and in patches, which drips down the paint"""
    return [
        stain("3a2a1e", HOLLOWS, opacity=0.75),
        grown(
            "rust",
            "edges,amount=0.55,softness=0.55",
            "multiply=noise,amount=0.7,softness=0.7,size=0.12",
            "add=noise,amount=0.22,softness=0.6,size=0.2,seed=1",
            "add=low,amount=0.12",
            "subtract=cloth",
            prefer=-0.2,
            opacity=0.92,
        ),
        stain("6e3512", "streaks,from=chips,amount=0.63,softness=0.55,size=0.16", prefer=0.4),
    ]


def chipped() -> list[Layer]:
    """Paint that has been knocked off the edges, down to bare steel"""
    return [
        stain("2c2824", HOLLOWS, opacity=0.6),
        grown(
            "chipped_paint",
            "edges,amount=0.58,softness=0.55",
            "multiply=noise,amount=0.75,softness=0.7,size=0.1",
            "add=noise,amount=0.14,softness=1,size=0.15,seed=1",
            "subtract=ao,amount=0.4",
            "subtract=cloth",
            appearance=Appearance(color=parse_color("6f6b66"), roughness=0.58, metallic=0.7),
            prefer=0.2,
            opacity=0.9,
        ),
    ]


def mossy() -> list[Layer]:
    """Moss on top, in the hollows and at the foot, with green runs of damp"""
    return [
        stain(
            "2f3a1a",
            "streaks,amount=0.62,softness=0.8",
            "add=ao,softness=0.8",
            "add=low,amount=0.3,softness=0.8",
        ),
        grown(
            "moss",
            "up,amount=0.42,softness=0.6",
            "add=cavities,amount=0.5",
            "add=low,amount=0.2",
            "multiply=noise,amount=0.62,softness=0.6,size=0.14",
            prefer=-0.3,
            lift=0.2,
        ),
    ]


def dusty() -> list[Layer]:
    """Years of dust, thickest on top and in the hollows"""
    return [
        stain("7a746a", "noise,amount=0.6,softness=1,size=0.12", roughness=0.95, opacity=0.35),
        stain("5e574c", HOLLOWS, "add=low,amount=0.2,softness=0.8", roughness=0.95, opacity=0.8),
        stain(
            "8b8477",
            "up,amount=0.58,softness=0.7",
            "add=cavities,amount=0.35,softness=0.7",
            "multiply=noise,amount=0.85,softness=1,size=0.06,seed=1",
            "subtract=edges,amount=0.3,softness=0.6",
            roughness=0.95,
        ),
    ]


def grimy() -> list[Layer]:
    """Soot in the hollows, runs of rain, and mud at the foot"""
    return [
        stain("3b3229", "noise,amount=0.45,softness=1,size=0.18", opacity=0.45),
        stain("1e1a16", "streaks,amount=0.62,softness=0.7", f"add={HOLLOWS}"),
        stain(
            "6b543a",
            "low,amount=0.35,softness=0.6",
            "multiply=noise,amount=0.85,softness=0.6,size=0.08",
            roughness=0.95,
            prefer=0,
        ),
    ]


def lichened() -> list[Layer]:
    """Rosettes of lichen on the weather side, over dark runs of rain"""
    return [
        stain("33332b", "streaks,amount=0.58,softness=0.8", f"add={HOLLOWS}", opacity=0.85),
        grown(
            "lichen",
            "noise,amount=0.36,softness=0.8,size=0.16",
            "add=up,amount=0.25,softness=0.7",
            "subtract=ao",
            "subtract=cloth",
            appearance=Appearance(color=parse_color("838a70")),
            opacity=0.55,
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="write just these, such as rusted")
    wanted = parser.parse_args().names
    for make in (rusted, chipped, mossy, dusty, grimy, lichened):
        if (name := make.__name__) in wanted or not wanted:
            layers, about = tuple(make()), make.__doc__ or ""
            model = next((one.model for one in layers if one.mode == "grow"), None) or source(
                "dirt"
            )
            look = Look(name=name.capitalize(), about=about, model=model, layers=layers)
            write_look(look, SHIPPED / f"{name}{SUFFIX}")


if __name__ == "__main__":
    main()
