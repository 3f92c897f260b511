"""A Surface canvas is made for what will be rendered, at rest, and notices when that changes."""

import bpy
import numpy as np
import pytest

from tests.blender.scene import active
from tests.support import PBR_MODEL


def add(kind="cube", **settings):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**settings)
    return bpy.context.object


def empty(**settings):
    target = bpy.data.objects.new("Empty", None)
    bpy.context.scene.collection.objects.link(target)
    for name, value in settings.items():
        setattr(target, name, value)
    return target


def key(owner, name, first, last):
    for frame, value in ((9, last), (1, first)):
        setattr(owner, name, value)
        owner.keyframe_insert(name, frame=frame)


def nodes(target, *kinds):
    """A Geometry Nodes modifier whose geometry goes through `kinds`. Returns those nodes."""
    group = bpy.data.node_groups.new("Group", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    chain = [group.nodes.new(kind) for kind in ("NodeGroupInput", *kinds, "NodeGroupOutput")]
    for index, node in enumerate(chain[1:]):
        group.links.new(chain[index].outputs[0], node.inputs[0])
    target.modifiers.new("Nodes", "NODES").node_group = group
    return chain[1:-1]


@pytest.fixture
def cube(plane):
    bpy.data.objects.remove(plane)
    return add()


@pytest.fixture
def surface(addon):
    """Maps a bare canvas, since nothing here needs pixels, and tells about its mesh."""

    class Surface:
        def make(self, *targets, edition=3):
            material = addon("data.material").new_material("Canvas", targets[0])
            for one in targets:
                one.active_material = material
            self.canvas, self.target = material.cooc, targets[0]
            self.canvas.edition = edition
            self.canvas.mapping = "SURFACE"
            return self.mesh()

        def mesh(self):
            return addon("data.surfaces").stored_mesh(self.canvas)

        def update(self):
            addon("data.mapping").update_surface(self.canvas)
            assert not self.stale()
            return self.mesh()

        def stale(self):
            bpy.context.view_layer.update()
            return addon("data.mapping").is_out_of_date(self.canvas, self.target)

    return Surface()


def size(mesh):
    return np.ptp(mesh.points, axis=0).round(3).tolist()


def test_render_switches_levels_and_simplify_count(cube, surface):
    finer = cube.modifiers.new("Finer", "SUBSURF")
    finer.show_viewport = False
    cube.modifiers.new("Twice", "ARRAY").show_render = False
    before = [len(one) for one in (bpy.data.objects, bpy.data.scenes, bpy.data.node_groups)]
    assert len(surface.make(cube).triangles) == 12 * 16
    assert before == [len(one) for one in (bpy.data.objects, bpy.data.scenes, bpy.data.node_groups)]
    finer.show_viewport, finer.levels = True, 3
    assert not surface.stale()
    render = bpy.context.scene.render
    render.use_simplify, render.simplify_subdivision_render = True, 1
    assert surface.stale() and len(surface.update().triangles) == 12 * 4


@pytest.mark.parametrize(("levels", "faces"), [(1, 4), (0, 16)])
def test_the_first_edition_keeps_the_viewports_level_if_it_has_one(cube, surface, levels, faces):
    cube.modifiers.new("Finer", "SUBSURF").levels = levels
    assert len(surface.make(cube, edition=1).triangles) == 12 * faces


def pose_by_shape_key(cube):
    cube.shape_key_add()
    shape = cube.shape_key_add()
    shape.data[0].co.z = -5
    key(shape, "value", 0.5, 1)


def pose_by_lattice(cube):
    cage = bpy.data.objects.new("Cage", bpy.data.lattices.new("Cage"))
    bpy.context.scene.collection.objects.link(cage)
    cube.modifiers.new("Cage", "LATTICE").object = cage
    key(cage.data.points[0], "co_deform", (-1, -1, -1), (-3, -3, -3))


def pose_by_hook(cube):
    hook = cube.modifiers.new("Hook", "HOOK")
    hook.object = empty()
    hook.vertex_indices_set([0])
    key(hook.object, "location", (0, 0, 1), (0, 0, 3))


def pose_by_constraint(cube):
    cube.constraints.new("COPY_SCALE").target = leader = empty()
    key(leader, "scale", (2, 2, 2), (3, 1, 1))


def pose_by_bone(cube):
    bpy.ops.object.armature_add()
    cube.parent, cube.parent_type, cube.parent_bone = bpy.context.object, "BONE", "Bone"
    key(cube.parent.pose.bones[0], "scale", (2, 2, 2), (3, 1, 1))


def pose_by_keyframes(cube):
    cube.parent = empty()
    key(cube.parent, "rotation_euler", (0, 0, 0), (0.5, 0, 0))
    key(cube, "scale", (1, 1, 1), (3, 1, 1))
    key(cube.modifiers.new("Twist", "SIMPLE_DEFORM"), "angle", 0, 1)


def pose_by_driver(cube):
    cube.driver_add("scale", 0).driver.expression = "frame + 1"


def pose_by_nodes(cube):
    (node,) = nodes(cube, "GeometryNodeTransform")
    key(node.inputs["Scale"], "default_value", (1, 1, 1), (2, 2, 2))


@pytest.mark.parametrize("pose", [one for name, one in vars().items() if "pose_by" in name])
def test_no_pose_and_no_frame_changes_the_mesh(cube, surface, pose):
    pose(cube)
    before = surface.make(cube)
    bpy.context.scene.frame_set(9)
    cube.location.x = 1
    assert size(before) == [2, 2, 2] and not surface.stale()
    assert surface.update().id == before.id
    cube.scale.z = 2
    assert surface.stale() == (pose is not pose_by_keyframes)


def test_reading_leaves_an_unkeyed_pose_alone(cube, surface):
    cube.modifiers.new("Mirror", "MIRROR").mirror_object = middle = empty()
    key(middle, "location", (2, 0, 0), (3, 0, 0))
    bpy.context.view_layer.update()
    middle.location.x = 7
    assert size(surface.make(cube)) == [6, 2, 2] and middle.location.x == 7


def test_reading_a_vertex_group_does_not_call_for_reading_it_again(cube, addon):
    cube.vertex_groups.new(name="Wet").add([0], 1, "REPLACE")
    bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SURFACE")
    mask, masks = active().layers[0].mesh_mask, addon("live.scheduler").live(active()).masks
    mask.source, mask.attribute = "ATTRIBUTE", "Wet"
    bpy.context.view_layer.update()
    masks.mesh_in_doubt = False
    addon("data.baked_masks").refresh_baked(active())
    bpy.context.view_layer.update()
    assert mask.baked and not masks.mesh_in_doubt


def test_what_a_modifier_refers_to_is_watched(cube, surface):
    cutter = add(location=(0, 0, 2.5), size=4)
    cube.modifiers.new("Cut", "BOOLEAN").object = cutter
    cutter.hide_viewport = cutter.hide_render = True
    assert size(surface.make(cube)) == [2, 2, 1.5]
    cube.location.x = cutter.location.x = 0.37
    assert not surface.stale()
    cutter.location.z = 2
    assert surface.stale() and size(surface.update()) == [2, 2, 1]


def test_node_groups_and_their_inputs_are_watched(cube, surface):
    (node,) = nodes(cube, "GeometryNodeTransform")
    group, modifier = node.id_data, cube.modifiers[0]
    name = group.interface.new_socket("Size", socket_type="NodeSocketFloat").identifier
    group.links.new(group.nodes["Group Input"].outputs["Size"], node.inputs["Scale"])
    viewport = group.nodes.new("GeometryNodeIsViewport")
    group.links.new(viewport.outputs[0], node.inputs["Translation"])
    for value in (1.0, 2.0):
        if hasattr(modifier, "properties"):
            getattr(modifier.properties.inputs, name).value = value
        else:
            modifier[name] = value
        cube.update_tag()
        assert surface.make(cube).points.max() == 1 if value == 1 else surface.stale()
    assert surface.update().points.max() == 2
    node.location.x += 50
    assert not surface.stale()
    node.inputs["Rotation"].default_value = 1, 0, 0
    assert surface.stale()


def test_instances_count(cube, surface):
    nodes(cube, "GeometryNodeGeometryToInstance")
    cube.scale.z = 2
    assert size(surface.make(cube)) == [2, 2, 4]


def test_faces_that_nodes_make_without_uvs_are_named_as_the_cause(cube):
    (node,) = nodes(cube, "GeometryNodeJoinGeometry")
    node.id_data.links.new(
        node.id_data.nodes.new("GeometryNodeMeshCube").outputs[0], node.inputs[0]
    )
    node.id_data.links.remove(node.id_data.nodes["Group Input"].outputs[0].links[0])
    with pytest.raises(RuntimeError, match="modifiers of 'Cube' put out faces"):
        bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SURFACE")


def test_an_object_in_an_instanced_collection_stands_as_its_instance_does(cube, surface):
    surface.make(cube)
    library = bpy.data.collections.new("Library")
    library.objects.link(cube)
    bpy.context.scene.collection.objects.unlink(cube)
    empty(instance_type="COLLECTION", instance_collection=library, scale=(1, 1, 3))
    assert surface.stale() and size(surface.update()) == [2, 2, 6]


@pytest.mark.parametrize("edition", [1, 3])
@pytest.mark.parametrize("scale", [(-1, 1, 1), (1, 1, -1), (-1, -1, -1)])
def test_a_mirrored_object_keeps_its_top_and_its_outside(cube, surface, edition, scale):
    cube.data.vertices[1].co.z = 3
    surface.make(cube, edition=edition)
    cube.scale = scale
    assert surface.stale() == (scale[2] < 0)
    mesh = surface.update()
    assert mesh.points[1, 2] == 3 * scale[2]
    assert np.linalg.det(mesh.points[mesh.triangles]).sum() > 0


def test_a_tilt_counts_until_the_artist_chooses_up_and_a_turn_does_not(cube, surface):
    cube.parent = empty(scale=(1, 1, 2))
    surface.make(cube)
    cube.parent.rotation_euler.z = 1
    assert not surface.stale()
    cube.rotation_euler.x = 0.5
    assert surface.stale()
    heights = [(cube.matrix_world @ one.co).z for one in cube.data.vertices]
    assert np.allclose(surface.update().points[:, 2], heights, atol=1e-4)
    surface.canvas.up = "X"
    cube.parent.rotation_euler.x = 2
    assert not surface.stale() and surface.update() and surface.canvas.up == "X"


def test_parts_give_one_mesh_whichever_is_active_and_each_is_watched(cube, surface):
    lid = add(location=(0, 0, 3), rotation=(1, 0, 0))
    for index, one in enumerate((cube, lid)):
        for corner in one.data.uv_layers[0].uv:
            corner.vector.x = (corner.vector.x + index) / 2
    before = surface.make(cube, lid)
    bpy.context.view_layer.objects.active, cube.name = cube, "Zebra"
    assert not surface.stale() and surface.update().id == before.id
    lid.location.z = 4
    assert surface.stale() and surface.update().id != before.id
    bpy.data.objects.remove(lid)
    assert surface.stale() and len(surface.update().triangles) == 12


def test_other_faces_and_normals_are_stored(cube, surface, addon):
    surface.make(cube)
    cube.data.materials.append(bpy.data.materials.new("Other"))
    cube.data.polygons[0].material_index = 1
    surface.update()
    cube.data.shade_smooth()
    assert surface.stale() and surface.update()
    addon("data.surfaces").forget_meshes()
    mesh = surface.mesh()
    assert (len(mesh.triangles), len(mesh.others)) == (10, 2)
    assert np.allclose(mesh.normals, mesh.points[mesh.triangles] / 3**0.5, atol=1e-3)


@pytest.mark.parametrize(("edition", "count"), [(1, 1), (3, 2)])
def test_new_canvas_takes_the_selection_from_edition_3(cube, edition, count):
    add().select_set(True)
    cube.select_set(True)
    bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SQUARE", edition=edition)
    assert sum(one.active_material == active().id_data for one in bpy.data.objects) == count


def test_relief_is_in_metres_and_uneven_scale_has_a_remedy(cube, addon):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    cube.parent, cube.scale, cube.rotation_euler.z = empty(scale=(1, 2, 1)), (4, -0.1, 2), 0.4
    child = empty(parent=cube, location=(1, 1, 1))

    def places():
        bpy.context.view_layer.update()
        points = [cube.matrix_world @ one.co for one in cube.data.vertices]
        return np.array([*points, child.matrix_world.translation])

    before, distorts = places(), addon("data.relief").distorts_relief
    bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SQUARE")
    addon("data.material").add_maps(cube.active_material, ["height"])
    assert cube.active_material.node_tree.nodes["Cooc height helper"].space == "WORLD"
    assert distorts(active(), cube)
    bpy.ops.cooc.apply_scale()
    assert not distorts(active(), cube) and np.allclose(places(), before, atol=1e-4)
