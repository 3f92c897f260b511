"""Whatever an artist does in Blender, in any order, masks stay whole and textures stay right."""

import copy
import os
import random

import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    bake_into_every_material,
    bend,
    paint,
    pixels,
    shown,
    sidebar_canvas,
)
from tests.support import LEVEL, difference

SIZE, STEPS = (64, 64), 40
SEEDS = range(int(os.environ.get("COOC_TEST_HABITS", "4")))
"""Set that variable for a longer search."""


class Artist:
    """Works on two objects, and keeps a note of what each one's canvas should be."""

    def __init__(self, folder, chance, settle, addon, maker):
        self.folder, self.chance, self.settle, self.addon = folder, chance, settle, addon
        self.wanted, self.saved, self.right = {}, {}, {}
        bpy.ops.mesh.primitive_plane_add(location=(3, 0, 0))
        for target, mapping in zip(bpy.data.objects, ("SQUARE", "SURFACE"), strict=True):
            bpy.context.view_layer.objects.active = target
            if maker == "script":
                bpy.ops.cooc.new_canvas(size=SIZE, mapping=mapping, crisp=mapping == "SURFACE")
            else:
                if mapping == "SURFACE":
                    bend(target)
                sidebar_canvas(SIZE)
            assert active().mapping == mapping
            self.wanted[target.name] = {"seed": 0, "mask": np.zeros((*SIZE, 3), np.float32)}
        self.save_as()

    @property
    def target(self):
        return bpy.context.view_layer.objects.active

    @property
    def other(self):
        return next(one for one in bpy.data.objects if one != self.target)

    def check(self, wanted=None):
        for name, note in (wanted or self.wanted).items():
            canvas = bpy.data.objects[name].active_material.cooc
            assert difference(pixels(canvas.layers[0].mask), note["mask"]) <= LEVEL, name
            assert canvas.seed == note["seed"]
            state = canvas.mapping, note["seed"], note["mask"].tobytes()
            if state not in self.right:
                model = self.addon("data.library").canvas_model(canvas)
                texture = self.addon("data.describe").describe_texture(canvas, model)
                self.right[state] = self.addon("core").generate(model, texture)
            for key, right in self.right[state].items():
                assert difference(shown(canvas, key), right) <= LEVEL, (name, key)
                node = canvas.id_data.node_tree.nodes[f"Cooc {key}"]
                assert node.image == canvas.outputs[key].image

    def stroke(self):
        """Paint wherever Blender's brush would."""
        if self.target.mode != "TEXTURE_PAINT":
            bpy.ops.cooc.paint()
        self.settle()
        left, value = self.chance.randrange(7), self.chance.choice([0, 0.6, 1])
        paint(bpy.context.scene.tool_settings.image_paint.canvas, left / 8, (left + 2) / 8, value)
        self.wanted[self.target.name]["mask"][:, 8 * left : 8 * left + 16] = value

    def reseed(self):
        active().seed = self.wanted[self.target.name]["seed"] = self.chance.randrange(100)

    def leave_paint_mode(self):
        bpy.ops.object.mode_set(mode="OBJECT")

    def switch_object(self):
        self.leave_paint_mode()
        bpy.context.view_layer.objects.active = self.other
        if self.chance.random() < 0.5:
            bpy.ops.object.mode_set(mode="TEXTURE_PAINT")

    def take(self, material, note):
        self.target.active_material = material
        self.wanted[self.target.name] = copy.deepcopy(note)

    def duplicate(self):
        material = self.other.active_material.copy()
        material.name = self.chance.choice(["A", "z"])
        self.take(material, self.wanted[self.other.name])

    def make_single_user(self):
        self.leave_paint_mode()
        self.take(self.other.active_material, self.wanted[self.other.name])
        for one in bpy.data.objects:
            one.select_set(one == self.target)
        bpy.ops.object.make_single_user(material=True)

    def rename(self):
        canvas = active()
        for block in (canvas.id_data, canvas.layers[0].mask, canvas.outputs[0].image):
            block.name = self.chance.choice(["A", "Same", "z"])

    def load_from_another_file(self, link):
        others = [path for path in self.saved if str(path) != bpy.data.filepath]
        if others:
            path = self.chance.choice(others)
            names, notes = self.saved[path]
            which = self.chance.choice(list(names))
            with bpy.data.libraries.load(str(path), link=link) as (_, loaded):
                loaded.materials = [names[which]]
            self.take(loaded.materials[0], notes[which])
            if link:
                self.target.active_material = self.target.active_material.make_local()

    def append(self):
        self.load_from_another_file(link=False)

    def link_and_make_local(self):
        self.load_from_another_file(link=True)

    def save_to(self, path, **options):
        bpy.ops.wm.save_as_mainfile(filepath=str(path), **options)
        names = {one.name: one.active_material.name for one in bpy.data.objects}
        self.saved[path] = names, copy.deepcopy(self.wanted)

    def save_as(self):
        self.save_to(self.folder / f"shot_{len(self.saved)}.blend")

    def save_copy(self):
        self.save_to(self.folder / f"copy_{len(self.saved)}.blend", copy=True)

    def save_and_reopen(self):
        self.save_to(self.folder / bpy.path.basename(bpy.data.filepath))
        bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)

    def pack(self):
        bpy.ops.file.pack_all()

    def unpack(self):
        ways = ["USE_LOCAL", "WRITE_LOCAL", "USE_ORIGINAL", "WRITE_ORIGINAL"]
        bpy.ops.file.unpack_all(method=self.chance.choice(ways))

    def purge(self):
        bpy.data.orphans_purge(do_recursive=True)

    def reload_images(self):
        for image in bpy.data.images:
            image.reload()

    def scribble_on_the_texture(self):
        paint(
            self.chance.choice([self.target, self.other]).active_material.cooc.outputs[0].image,
            0,
            1,
        )

    def bake_with_cycles(self):
        self.leave_paint_mode()
        bake_into_every_material(self.target)


HABITS = [
    *("stroke",) * 6,
    *("switch_object", "unpack", "save_and_reopen") * 2,
    *("reseed", "leave_paint_mode", "duplicate", "make_single_user", "rename", "append"),
    *("link_and_make_local", "save_as", "save_copy", "pack", "purge", "reload_images"),
    *("scribble_on_the_texture", "bake_with_cycles"),
]


@pytest.mark.parametrize(
    ("maker", "seed"), [("script" if seed % 4 == 3 else "sidebar", seed) for seed in SEEDS]
)
def test_random_habits(tmp_path, settle, addon, maker, seed):
    def let_the_timer_run():
        bpy.context.view_layer.update()
        settle()

    chance, done = random.Random(seed), []
    artist = Artist(tmp_path, chance, let_the_timer_run, addon, maker)
    for habit in chance.choices(HABITS, k=STEPS):
        done.append(habit)
        try:
            getattr(artist, habit)()
            let_the_timer_run()
            artist.check()
        except Exception as error:
            error.add_note(f"after {done}")
            raise
    for path, (_, wanted) in artist.saved.items():
        bpy.ops.wm.open_mainfile(filepath=str(path))
        artist.check(wanted)
