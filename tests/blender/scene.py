"""Helpers for looking at Blender's images and renders."""

import bpy
import numpy as np

from tests.support import GRASS, ROCK


def active():
    return bpy.context.view_layer.objects.active.active_material.cooc


def pixels(image):
    width, height = image.size
    buffer = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(buffer.ravel())
    return buffer[::-1, :, :3]


def shown(canvas=None, name="color"):
    return pixels((canvas or active()).outputs[name].image)


def paint(image, left, right, value=1):
    """Set a band of a mask, between two shares of its width."""
    width, height = image.size
    buffer = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(buffer.ravel())
    buffer[:, round(left * width) : round(right * width), :3] = value
    image.pixels.foreach_set(buffer.ravel())


def read_file(path):
    image = bpy.data.images.load(str(path))
    image.colorspace_settings.is_data = True
    values = pixels(image)
    bpy.data.images.remove(image)
    return values


def write_file(path, rgb):
    image = bpy.data.images.new("scratch", rgb.shape[1], rgb.shape[0])
    image.pixels.foreach_set(np.dstack([rgb, np.ones(rgb.shape[:2])])[::-1].ravel().astype("f4"))
    image.filepath_raw, image.file_format = str(path), "PNG"
    image.save()
    bpy.data.images.remove(image)
    return str(path)


def stage(side=64):
    """Look straight down on the plane under a white sky, so a render shows its colours."""
    scene = bpy.context.scene
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.location, camera.data.type, camera.data.ortho_scale = (0, 0, 3), "ORTHO", 2
    scene.camera, scene.world = camera, bpy.data.worlds.new("White")
    if bpy.app.version < (5, 0):
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 24, False
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.view_settings.view_transform = "Standard"


def matte(material):
    """Without reflections the render equals the texture."""
    inputs = material.node_tree.nodes["Cooc Shader"].inputs
    (inputs.get("Specular IOR Level") or inputs["Specular"]).default_value = 0


def render(folder):
    if not bpy.context.scene.camera:
        stage()
    matte(bpy.data.objects["Plane"].active_material)
    bpy.context.scene.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return read_file(folder / "render.png")


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def bake_into_every_material(target):
    """Cycles bakes into the active image of each of an object's materials, asked or not."""
    for one in bpy.data.objects:
        one.select_set(one == target)
    nodes = target.active_material.node_tree.nodes
    nodes.active, nodes["Cooc color"].select = nodes["Cooc color"], True
    bpy.context.scene.render.engine, bpy.context.scene.cycles.samples = "CYCLES", 1
    bpy.ops.object.bake(type="AO")


def new_canvas(size=(256, 256), mapping="SURFACE"):
    """Grass, with an empty layer of rock."""
    bpy.ops.cooc.new_canvas(size=size, mapping=mapping)
    for x, y in (GRASS, ROCK):
        bpy.ops.cooc.add_swatch(x=x, y=y)
    canvas = active()
    grass, rock = (str(swatch.uid) for swatch in canvas.swatches[-2:])
    canvas.base = canvas.morph.source = grass
    canvas.layers[0].swatch = canvas.morph.target = rock
    bpy.ops.cooc.generate()
    return canvas
