"""Generating a canvas again: as it is, or with another seed, edition or grain."""

import random

import bpy

from ...data.access import active_canvas, grows
from ...data.editions import upgrade
from ...data.layer_masks import fit_layers
from ...data.mapping import announce_surface, update_surface
from ...data.surfaces import on_surface
from ...live.animations import interrupt
from ...live.scheduler import update_canvas
from ...live.watching import live
from ..common import ModelOperator
from ..surface.operators import warn_if_out_of_date


class Generate(ModelOperator):
    """Generate the whole texture again"""

    bl_idname = "cooc.generate"
    bl_label = "Generate"
    bl_options = set()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        warn_if_out_of_date(self, context)
        interrupt(canvas)
        live(canvas).restart()
        update_canvas(canvas, wait=not self.interactive)


class ShuffleSeed(ModelOperator):
    """Try other details in the same layout"""

    bl_idname = "cooc.shuffle_seed"
    bl_label = "Shuffle Seed"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        canvas.seed = (canvas.seed + random.randrange(1, 10_000)) % 10_000
        update_canvas(canvas, wait=not self.interactive)


class UpgradeEdition(ModelOperator):
    """Switch this canvas to Cooc's latest method. Its look changes, which Undo takes back"""

    bl_idname = "cooc.upgrade_edition"
    bl_label = "Use the Latest Edition"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        upgrade(canvas)
        if on_surface(canvas) and canvas.surface:
            update_surface(canvas)
            announce_surface(canvas)
        update_canvas(canvas, wait=not self.interactive)


class FitGrain(ModelOperator):
    """Make the grain as fine as this Size can show. The pattern changes, and your paint stays"""

    bl_idname = "cooc.fit_grain"
    bl_label = "Fit Grain to Size"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if grows(canvas):
            canvas.fitted_size = canvas.size
            canvas.property_unset("reduction")
            fit_layers(canvas)
        setattr(canvas, "density" if on_surface(canvas) else "span", 0)
        update_canvas(canvas, wait=not self.interactive)


CLASSES = (FitGrain, Generate, ShuffleSeed, UpgradeEdition)
