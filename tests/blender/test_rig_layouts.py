"""Rigs as studios and downloads have them. Each gets a walk, and Blender's own evaluation is measured."""

import bpy
import numpy as np
import pytest
from body_rigs import add_leg_ik, shown_points, walk_onto
from mathutils import Matrix, Vector

from footfall.engine.core.errors import FootfallError
from footfall.engine.core.jobs import run
from footfall.engine.rig.kinematics import to_world
from footfall.scene.common import compat
from footfall.scene.common.document import new_file, unit_length
from footfall.scene.common.operations import editing, run_file_operator
from footfall.scene.poses.mirror import mirror_pose
from footfall.scene.rig.anatomy import get_anatomy
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.armature import playing_actions
from footfall.scene.rig.rig_files import export, import_rig
from footfall.scene.rig.rigs import doubts_about, read_body
from footfall.scene.rig.sampling import sample_motion


@pytest.fixture(scope="module")
def plain():
    """The vertices of the plain horse on frame 9 of the walk."""
    from footfall.commands._common import empty_scene

    scene = empty_scene()
    rig = add_animal(scene)
    assert walk_onto(scene, rig) == []
    return shown_points(scene, rig.children[0], 9)


def miss(scene, mesh, plain):
    return np.linalg.norm(shown_points(scene, mesh, 9) - plain, axis=1).max()


def empty(scene, name, place):
    made = bpy.data.objects.new(name, None)
    made.location = place
    scene.collection.objects.link(made)
    return made


def reopened(scene, rig, tmp_path):
    scene.footfall.rig = None
    export(scene, rig, tmp_path / "rig.blend")
    scene = new_file()
    return scene, import_rig(scene, tmp_path / "rig.blend")


def test_a_control_rig_drives_a_separate_game_rig(plain, scene, tmp_path):
    game = add_animal(scene)
    control = game.copy()
    control.data, control.name = game.data.copy(), "Control"
    scene.collection.objects.link(control)
    for bone, leader in zip(game.pose.bones, control.data.bones, strict=True):
        leader.name, leader.use_deform = f"CTL-{bone.name}", False
        follow = bone.constraints.new("COPY_TRANSFORMS")
        follow.target, follow.subtarget = control, leader.name
    with pytest.raises(FootfallError, match='Choose "Control"'):
        walk_onto(scene, game)
    scene, rig = reopened(scene, game, tmp_path)
    assert rig.name == "Control" and walk_onto(scene, rig) == []
    assert miss(scene, scene.objects["Horse Body"], plain) < 1e-3
    scene.objects["Horse"].data.pose_position = "REST"
    assert '"Horse" is in Rest Position' in walk_onto(scene, rig)[0]


def test_a_cage_and_a_prop_come_along(scene, tmp_path):
    rig = add_animal(scene)
    cage = rig.children[0]
    cage.hide_render = True
    bpy.ops.mesh.primitive_cube_add(size=0.2, location=(0, 0, 1.2))
    bpy.context.object.modifiers.new("Cage", "MESH_DEFORM").object = cage
    bpy.ops.mesh.primitive_cone_add()
    hold = bpy.context.object.constraints.new("CHILD_OF")
    hold.target, hold.subtarget = rig, get_anatomy(rig)["head"]
    bpy.ops.mesh.primitive_monkey_add()
    scene, rig = reopened(scene, rig, tmp_path)
    assert sorted(scene.objects.keys()) == ["Cone", "Cube", "Horse", "Horse Body"]


def test_empties_and_curves_that_steer_bones_are_overruled_and_named(plain, scene):
    rig = add_animal(scene)
    found, bones = get_anatomy(rig), rig.pose.bones
    bones[found["head"]].constraints.new("DAMPED_TRACK").target = empty(scene, "Look", (0, -3, 1))
    for number, leg in enumerate(found["limbs"]):
        solver = bones[leg["bones"][-1]].constraints.new("IK")
        solver.target, solver.chain_count = empty(scene, f"Foot {number}", bones[leg["bones"][-1]].bone.tail_local), 2
    bpy.ops.curve.primitive_bezier_curve_add(location=(0, 2, 1))
    spline = bones[found["tail"][-1]].constraints.new("SPLINE_IK")
    spline.target, spline.chain_count = bpy.context.object, len(found["tail"])
    for _ in range(2):  # the second time, the first bake has left the constraints without influence
        (note,) = walk_onto(scene, rig)
        assert all(f'"{name}"' in note for name in ("Look", "Foot 3", spline.target.name))
        assert miss(scene, rig.children[0], plain) < 1e-3


def feet_on_empties(scene, rig, found):
    solvers = []
    for leg in found["limbs"]:
        shin = rig.pose.bones[leg["bones"][-1]]
        solvers.append(shin.constraints.new("IK"))
        solvers[-1].target = empty(scene, "Foot", shin.bone.tail_local + Vector((0, 0, 0.2)))
        solvers[-1].chain_count, solvers[-1].influence = 2, 0.8
    return solvers


def drive(rig, owner, field, expression):
    rig["ik"] = 1.0
    driver = owner.driver_add(field).driver
    variable = driver.variables.new()
    variable.name, variable.targets[0].id, variable.targets[0].data_path = "ik", rig, '["ik"]'
    driver.expression = expression


def ik_fk_switch(scene, rig, found):
    for solver in feet_on_empties(scene, rig, found):
        drive(rig, solver, "influence", "ik")


def feet_on_another_armature(scene, rig, found):
    other = bpy.data.objects.new("Targets", bpy.data.armatures.new("Targets"))
    scene.collection.objects.link(other)
    with editing(scene, other) as bones:
        bones.new("Target").tail = (0, 1, 0)
    for solver in feet_on_empties(scene, rig, found):
        solver.target, solver.subtarget = other, "Target"


def tail_on_a_hidden_spline(scene, rig, found):
    with editing(scene, rig) as bones:
        parent = bones[found["tail"][0]].parent
        for name in found["tail"]:
            made = bones.new(f"MCH-{name}")
            made.head, made.tail, made.roll = bones[name].head, bones[name].tail, bones[name].roll
            made.parent, made.use_deform, parent = parent, False, made
    for name in found["tail"]:
        follow = rig.pose.bones[name].constraints.new("COPY_TRANSFORMS")
        follow.target, follow.subtarget = rig, f"MCH-{name}"
    bpy.ops.curve.primitive_bezier_curve_add(location=(0, 2, 1))
    spline = rig.pose.bones[f"MCH-{name}"].constraints.new("SPLINE_IK")
    spline.target, spline.chain_count = bpy.context.object, len(found["tail"])


def look_at_an_empty_on_the_hips(scene, rig, found):
    look = empty(scene, "Look", (1, 3, 0))
    look.parent, look.parent_type, look.parent_bone = rig, "BONE", found["root"]
    rig.pose.bones[found["head"]].constraints.new("DAMPED_TRACK").target = look


def show(rig, action):
    compat.assign_action(rig, action)
    for bone in rig.pose.bones:
        bone.matrix_basis = Matrix()


@pytest.mark.parametrize(
    "layout",
    [feet_on_empties, ik_fk_switch, feet_on_another_armature, tail_on_a_hidden_spline, look_at_an_empty_on_the_hips],
)
def test_the_gait_plays_and_the_animators_own_action_keeps_its_constraints(plain, scene, layout, tmp_path):
    rig = add_animal(scene)
    layout(scene, rig, get_anatomy(rig))
    rig.pose.bones[0].keyframe_insert("location")
    own = rig.animation_data.action
    own.name, before = "Own", shown_points(scene, scene.objects["Horse Body"], 1)
    joints = to_world(run(sample_motion(scene, rig, np.ones(1), own)))[1]
    (note,) = walk_onto(scene, rig)
    assert "switches off" in note and miss(scene, scene.objects["Horse Body"], plain) < 1e-3
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "baked.blend"))
    scene, rig, mesh = bpy.context.scene, bpy.data.objects["Horse"], bpy.data.objects["Horse Body"]
    for _ in range(2):
        show(rig, bpy.data.actions["Own"])
        bpy.context.view_layer.update()
        assert np.allclose(shown_points(scene, mesh, 1), before, atol=1e-4)
        show(rig, bpy.data.actions["Walk"])
        assert miss(scene, mesh, plain) < 1e-3
    for bone in rig.pose.bones:
        bone.matrix_basis = Matrix()
    read = to_world(run(sample_motion(scene, rig, np.ones(1), bpy.data.actions["Own"])))[1]
    assert np.allclose(read, joints, atol=1e-4)


def test_a_constraint_that_the_animator_switches_off_after_a_bake_stays_off(scene):
    rig = add_animal(scene)
    solver = feet_on_empties(scene, rig, get_anatomy(rig))[0]
    walk_onto(scene, rig)
    scene.frame_set(2)
    rig.animation_data.action = None
    bpy.context.view_layer.update()
    assert solver.influence == pytest.approx(0.8) and not rig.keys()
    solver.influence = 0.0
    scene.frame_set(3)
    assert solver.influence == 0


def test_what_drivers_hold_is_named(scene):
    rig = add_animal(scene)
    found = get_anatomy(rig)
    solver = feet_on_empties(scene, rig, found)[0]
    drive(rig, solver, "influence", "ik")
    drive(rig, solver, "mute", "1 - ik")
    rig.pose.bones[found["tail"][0]].driver_add("rotation_quaternion", 1).driver.expression = "0.1"
    notes = " ".join(walk_onto(scene, rig))
    assert (
        f'"{solver.target.name}", and drivers keep them on' in notes and f'drivers move "{found["tail"][0]}"' in notes
    )


@pytest.mark.parametrize("through_an_empty", [False, True])
def test_a_look_at_control_goes_along_with_the_head(plain, scene, through_an_empty):
    rig = add_animal(scene)
    mesh, head = rig.children[0], get_anatomy(rig)["head"]
    with editing(scene, rig) as bones:
        look = bones.new("Look")
        look.head = bones[head].head + 4 * bones[head].vector
        look.tail, look.use_deform = look.head + Vector((0, 0, 0.1)), False
    aim = rig.pose.bones[head].constraints.new("DAMPED_TRACK")
    aim.target, aim.subtarget = rig, "Look"
    if through_an_empty:
        aim.target = empty(scene, "Aim", (0, -0.1, 0))
        aim.target.parent, aim.target.parent_type, aim.target.parent_bone = rig, "BONE", "Look"
    assert walk_onto(scene, rig) == [] and miss(scene, mesh, plain) < 1e-3 and aim.influence == 1


def test_foot_controls_on_an_animated_empty_are_keyed_against_it(plain, scene):
    rig, carrier = add_animal(scene), empty(scene, "Carrier", (0, 0, 0))
    add_leg_ik(scene, rig, poles=False)
    for frame in (1, 20):
        carrier.location.y = (frame - 1) / 20
        carrier.keyframe_insert("location", frame=frame)
    scene.frame_set(1)
    for number in range(4):
        rig.pose.bones[f"target{number}"].constraints.new("CHILD_OF").target = carrier
    bpy.context.view_layer.update()  # Blender sets a new Child Of's inverse when it first evaluates it
    assert walk_onto(scene, rig) == [] and miss(scene, rig.children[0], plain) < 1e-3


def test_limbs_and_a_neck_that_hang_from_the_hips_follow_the_spine(plain, scene):
    rig = add_animal(scene)
    found = get_anatomy(rig)
    with editing(scene, rig) as bones:
        for name in (found["neck"][0], *((limb["girdle"] + limb["bones"])[0] for limb in found["limbs"])):
            bones[name].use_connect, bones[name].parent = False, bones[found["root"]]
    assert walk_onto(scene, rig) == [] and miss(scene, rig.children[0], plain) < 1e-3


@pytest.mark.parametrize("obstacle", ["Rest Position", "NLA", "Combine", "influence"])
def test_the_new_action_is_what_plays(plain, scene, obstacle):
    rig = add_animal(scene)
    rig.pose.bones[1].location.z = 1
    rig.pose.bones[1].keyframe_insert("location")
    data = rig.animation_data
    track = data.nla_tracks.new()
    track.strips.new("Old", 1, data.action)
    data.action = None
    holder, field, value = {
        "Rest Position": (rig.data, "pose_position", "REST"),
        "NLA": (track, "is_solo", True),
        "Combine": (data, "action_blend_type", "COMBINE"),
        "influence": (data, "action_influence", 0.5),
    }[obstacle]
    setattr(holder, field, value)
    assert obstacle in walk_onto(scene, rig)[0]
    assert miss(scene, rig.children[0], plain) < 1e-3


def test_the_slot_of_a_renamed_rig_is_found(scene):
    other, rig = add_animal(scene, "bird"), add_animal(scene)
    other.keyframe_insert("location")
    action = other.animation_data.action
    rig.animation_data_create().action = action
    rig.animation_data.action_slot = action.slots.new("OBJECT", rig.name)
    rig.keyframe_insert("scale")
    rig.animation_data.action, rig.name = None, "Renamed"
    assert {fcurve.data_path for fcurve in compat.fcurves(action, rig)} == {"scale"}
    rig.animation_data.nla_tracks.new().strips.new("Strip", 1, action)
    assert playing_actions(rig) == [action]


def test_an_action_inside_a_meta_strip_plays_unless_that_is_muted(scene):
    rig = add_animal(scene)
    rig.keyframe_insert("location")
    data = rig.animation_data
    action, data.action, track = data.action, None, data.nla_tracks.new()
    track.strips.new("Strip", 1, action).select = True
    rig.select_set(True)
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    before, area.type = area.type, "NLA_EDITOR"
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        bpy.ops.nla.meta_add()
    area.type = before
    assert track.strips[0].type == "META" and playing_actions(rig) == [action]
    track.strips[0].mute = True
    assert playing_actions(rig) == []


@pytest.mark.parametrize("degrees", [40, 90])
def test_a_tilted_bind_pose_walks_level(plain, scene, degrees):
    """As a glTF importer leaves it: rest and mesh tilted, and every action turning the root back."""
    rig, tilt = add_animal(scene), Matrix.Rotation(np.radians(degrees), 4, "X")
    root = rig.pose.bones[0]
    upright = root.bone.matrix_local.copy()
    rig.children[0].data.transform(tilt)
    with editing(scene, rig) as bones:
        places = [(bone, tilt @ bone.matrix) for bone in bones]
        for bone, _ in places:
            bone.use_connect = False
        for bone, matrix in places:
            bone.matrix = matrix
    root.matrix_basis = root.bone.matrix_local.inverted() @ upright
    for channel in ("location", "rotation_quaternion"):
        root.keyframe_insert(channel)
    rig.animation_data.action.name = "Idle"
    assert walk_onto(scene, rig) == []
    assert miss(scene, rig.children[0], plain) < 0.02 * read_body(rig).anatomy.height
    before = {bone.name: np.array(bone.head) for bone in rig.pose.bones}
    curves = compat.fcurves(rig.animation_data.action, rig)
    mirrored = mirror_pose(rig, {(each.data_path, each.array_index): each.evaluate(9) for each in curves})
    rig.animation_data.action = None
    for (path, index), value in mirrored.items():
        rig.path_resolve(path)[index] = value
    bpy.context.view_layer.update()
    assert np.allclose(rig.pose.bones["hind_hoof.L"].head, before["hind_hoof.R"] * (-1, 1, 1), atol=0.01)


def test_a_rig_that_was_laid_on_its_side_is_left_so_with_a_warning(scene):
    rig = add_animal(scene)
    rig.rotation_euler.x = np.pi / 2
    assert "will not walk on the level" in doubts_about(rig)[0]
    assert "may be misread" in walk_onto(scene, rig)[0]


@pytest.mark.parametrize("crowded", [False, True])
def test_a_rig_in_centimetres_keeps_its_real_size(scene, tmp_path, crowded):
    rig, scene.unit_settings.scale_length = add_animal(scene), 0.01
    metres = read_body(rig).anatomy.height / 100
    export(scene, rig, tmp_path / "rig.blend")
    scene = new_file()
    if crowded:
        bpy.ops.mesh.primitive_cube_add()
    rig = import_rig(scene, tmp_path / "rig.blend")
    assert read_body(rig).anatomy.height * unit_length(scene) == pytest.approx(metres, rel=1e-4)
    assert (unit_length(scene) == 1) == crowded


def test_a_gltf_whose_guessed_bind_pose_is_torn_comes_in_whole(scene, tmp_path):
    """Its stored vertices are pulled apart bone by bone, and its inverse bind matrices put them back."""
    rig = add_animal(scene)
    found, mesh = get_anatomy(rig), rig.children[0]
    shifts = np.random.default_rng(0).normal(size=(len(rig.data.bones), 3))
    shifts = dict(zip(rig.data.bones.keys(), shifts, strict=True))
    for vertex in mesh.data.vertices:
        name = mesh.vertex_groups[max(vertex.groups, key=lambda share: share.weight).group].name
        for group in mesh.vertex_groups:
            group.add([vertex.index], float(group.name == name), "REPLACE")
        vertex.co = np.array(vertex.co) + shifts[name]
    whole = {bone.name: bone.matrix_local.copy() for bone in rig.data.bones}
    with editing(scene, rig) as bones:
        for bone in bones:
            bone.use_connect = False
        for bone in bones:
            bone.translate(Vector(shifts[bone.name]))
    for bone in rig.pose.bones:
        bone.matrix = whole[bone.name]
        bpy.context.view_layer.update()
    run_file_operator("export_scene", "gltf", filepath=str(tmp_path / "a.glb"), export_rest_position_armature=False)
    rig = import_rig(new_file(), tmp_path / "a.glb")
    assert get_anatomy(rig)["limbs"] == found["limbs"] and not doubts_about(rig)


def test_a_text_fbx_is_read(scene, tmp_path):
    bones = "".join(f'Model: {number}, "Model::bone{number}", "LimbNode" {{\n}}\n' for number in (1, 2))
    header = "; FBX 7.4.0 project file\nFBXHeaderExtension:  {\nFBXVersion: 7400\n}\n"
    kinds = "".join(
        f'NodeAttribute: 1{number}, "NodeAttribute::", "LimbNode" {{\nTypeFlags: "Skeleton"\n}}\n' for number in (1, 2)
    )
    links = "".join(f'C: "OO",{link}\n' for link in ("1,0", "2,1", "11,1", "12,2"))
    (tmp_path / "a.fbx").write_text(f"{header}Objects:  {{\n{bones}{kinds}}}\nConnections:  {{\n{links}}}\n")
    assert import_rig(scene, tmp_path / "a.fbx").data.bones["bone2"].parent.name == "bone1"
