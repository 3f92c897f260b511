"""Helpers for looking at Blender's images and renders."""

import bpy
import numpy as np

from tests.support import GRASS, ROCK, RUSTY_PAINT, is_grass, is_rock


def active():
    return bpy.context.view_layer.objects.active.active_material.cooc


def pixels(image):
    width, height = image.size
    buffer = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(buffer.ravel())
    return buffer[::-1, :, :3]


def shown(canvas=None, name="color"):
    return pixels((canvas or active()).outputs[name].image)


def paint(image, start, stop, value=1):
    """Set a band of a mask, between two shares of its width."""
    width, height = image.size
    buffer = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(buffer.ravel())
    buffer[:, round(start * width) : round(stop * width), :3] = value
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


def sidebar_canvas(size=(64, 64), model=RUSTY_PAINT):
    """What the sidebar's New Canvas makes: by default paint, with an empty layer of rust."""
    bpy.ops.cooc.open_model(filepath=str(model))
    bpy.ops.cooc.new_canvas(size=size, edition=3)
    return active()


def bend(plane):
    """Lift a corner, so that the sidebar maps to the surface. From above it looks the same."""
    plane.data.vertices[0].co.z = 0.4
    plane.data.update()


def _is_paint(color):
    red, green, blue = color.reshape(-1, 3).mean(axis=0)
    return green > 0.45 and red < 0.75 * blue


def is_base(color):
    """Whether it shows the base of either kind of `canvas`: paint, or grass."""
    return _is_paint(color) or is_grass(color)


def is_layer(color):
    """Whether it shows the layer of either kind of `canvas`: rust, or rock."""
    red, green, _ = color.reshape(-1, 3).mean(axis=0)
    return red > 1.4 * green or (is_rock(color) and not _is_paint(color))


def left(image):
    """The middle of the left half. From a width of 256, paint on the right does not reach it."""
    return image[:, image.shape[1] * 3 // 16 : image.shape[1] * 5 // 16]


def right(image):
    return left(image[:, ::-1])
