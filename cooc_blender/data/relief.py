"""Uneven scale, under which Blender flattens or steepens a normal map, and its remedy."""

from typing import Any

import numpy as np
from mathutils import Matrix

from ..core.base.errors import CoocError
from .access import Canvas
from .material import check_mesh
from .parts import rest_of, stretch_of
from .rest import Rest

_MOST_UNEVEN = 1.2
"""Up to this ratio between an object's scales, a slope of 30 degrees is within 5 of that."""


def distorts_relief(canvas: Canvas, target: Any) -> bool:
    """Whether an object's scale changes the look of the canvas's normal map."""
    if "normal" not in canvas.outputs or target.type != "MESH":
        return False
    scales = np.linalg.svd(np.array(rest_of(canvas).matrix(target))[:3, :3], compute_uv=False)
    return bool(scales[0] > _MOST_UNEVEN * scales[2])


def check_scale(rest: Rest, target: Any) -> None:
    """Raise a `CoocError` if an object's scale cannot go into its mesh."""
    if reason := check_mesh(target):
        raise CoocError(f"{reason}.")
    if rest.moves(target, "scale"):
        raise CoocError(f"The scale of '{target.name}' is animated: clear that first.")
    if not np.linalg.det(np.array(rest.matrix(target))):
        raise CoocError(f"'{target.name}' has a scale of 0: give it a size first.")


def apply_scale(rest: Rest, target: Any) -> None:
    """Move an object's scale and its parents' into its mesh. It and its children stay put."""
    stretch = Matrix(stretch_of(np.array(rest.matrix(target))).tolist())
    if target.data.users - target.data.use_fake_user > 1:
        target.data = target.data.copy()
    target.data.transform(stretch, shape_keys=True)
    target.data.update()
    wanted = rest.basis(target) @ stretch.inverted()
    target.scale, target.delta_scale = np.sign(target.scale), np.sign(target.delta_scale)
    if target.parent:
        target.matrix_parent_inverse @= wanted @ rest.basis(target).inverted()
    for child in target.children:
        if child.parent_type == "OBJECT":
            child.matrix_parent_inverse = stretch @ child.matrix_parent_inverse
