import bpy
import numpy as np
import pytest
from body_rigs import add_leg_ik, bake_and_miss, generate_rigify, scramble, shown, wanted, wiggle

from footfall import api
from footfall.commands._common import empty_scene
from footfall.engine.core import jobs
from footfall.engine.core.curves import Curve
from footfall.engine.core.errors import FootfallError
from footfall.engine.core.jobs import run
from footfall.engine.gait import measures
from footfall.engine.geometry import rotations
from footfall.engine.rig import kinematics
from footfall.engine.rig.armature import from_quaternions, to_quaternions
from footfall.engine.rig.kinematics import rest_motion, to_world
from footfall.engine.rig.mirror import mirror_motion
from footfall.scene.common import actions, compat
from footfall.scene.common.operations import editing, run_file_operator
from footfall.scene.poses.mirror import mirror_pose
from footfall.scene.rig.anatomy import get_anatomy
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.controls import motion_curves
from footfall.scene.rig.rig_files import export, import_rig
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import sample_motion

MODES = ("QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE", "YZX")


@pytest.fixture(scope="module")
def rigify_file(tmp_path_factory):
    path, scene = tmp_path_factory.mktemp("rigify") / "horse.blend", empty_scene()
    export(scene, generate_rigify("horse"), path)
    return path


def awkward(scene):
    """A rig with every rotation mode, any rolls, odd inheritance and a turned object of scale 100."""
    rig = add_animal(scene)
    scramble(scene, rig)
    for number, bone in enumerate(rig.pose.bones):
        bone.rotation_mode = MODES[number % len(MODES)]
        bone.bone.use_inherit_rotation, bone.bone.use_local_location = (
            len(bone.parent_recursive) % 3 != 1,
            number % 4 != 0,
        )
    rig.scale, rig.rotation_euler, rig.location = (100,) * 3, (0, 0, 0.7), (3, 4, 5)
    return rig


def census():
    return [len(blocks) for blocks in (bpy.data.scenes, bpy.data.objects, bpy.data.armatures, bpy.data.actions)]


def mirror_miss(scene, rig, pose):
    """How far, in heights, the rig in the mirrored pose is from the mirror image of the rig in the pose."""
    body, motions = read_body(rig), []
    for each in (pose, mirror_pose(rig, pose)):
        curves = [Curve(path, index, "", np.ones(1), np.array([value])) for (path, index), value in each.items()]
        motions.append(run(sample_motion(scene, rig, [1], actions.write_action("Pose", rig, curves))))
    return np.abs(wanted(body, mirror_motion(body, motions[0])) - wanted(body, motions[1])).max() / body.anatomy.height


@pytest.mark.parametrize("mode", MODES)
def test_channels_give_the_rotations_back_without_jumps(mode):
    time = np.linspace(-1, 9, 300)[:, None]
    turns = rotations.from_rotvec(time * rotations.normalized(np.array([0.2, 0.3, 1.0])))
    values = from_quaternions(turns * np.random.default_rng(0).choice([-1, 1], (300, 1)), mode)
    assert np.allclose(np.abs(np.sum(to_quaternions(values, mode) * turns, axis=1)), 1)
    assert np.abs(np.diff(values, axis=0)).max() < 0.5


@pytest.mark.parametrize("mode", ["OBJECT", "POSE", "EDIT"])
def test_an_awkward_rig_takes_a_motion_exactly_in_any_mode(scene, mode):
    rig = awkward(scene)
    modes = [bone.rotation_mode for bone in rig.pose.bones]
    motion = wiggle(read_body(rig))
    bpy.ops.object.mode_set(mode=mode)
    curves = run(motion_curves(scene, rig, motion, 1 + np.arange(6)))
    assert rig.mode == mode
    bpy.ops.object.mode_set(mode="OBJECT")
    again, joints, tips = bake_and_miss(scene, rig, motion)
    assert max(joints, tips) < 1e-4
    assert np.allclose([curve.values for curve in curves], [curve.values for curve in again], atol=1e-4)
    assert modes == [bone.rotation_mode for bone in rig.pose.bones]


@pytest.mark.parametrize("constrained", [False, True])
def test_sampling_agrees_with_blender_and_leaves_the_scene_alone(scene, constrained):
    rig = awkward(scene)
    body = read_body(rig)
    bake_and_miss(scene, rig, wiggle(body))
    action, world, frames = rig.animation_data.action, np.array(rig.matrix_world), np.array([1, 2.5, 4.25, 6])
    neck = rig.pose.bones[body.skeleton.names[body.anatomy.neck[0]]]
    neck.scale = (1.2, 1.2, 1.2)
    neck.keyframe_insert("scale", frame=2)
    neck.scale = (1, 1, 1)
    neck.keyframe_insert("scale", frame=6)
    if constrained:
        neck.children[0].bone.inherit_scale = "NONE"
        rig.keyframe_insert("location", frame=1)
        rig.location.x += 50
        rig.keyframe_insert("location", frame=6)
    truth = shown(scene, rig, body, frames, world)
    scene.frame_set(1)
    rig.animation_data.action = None
    before = census()
    motion = run(sample_motion(scene, rig, frames, action))
    assert np.abs(wanted(body, motion) - truth).max() < 1e-4 * body.anatomy.height
    assert (census(), scene.frame_current, rig.animation_data.action) == (before, 1, None)


@pytest.mark.parametrize(("poles", "hide_chain"), [(True, False), (False, False), (True, True)])
def test_ik_targets_and_poles_are_keyed(scene, poles, hide_chain):
    rig = add_animal(scene)
    add_leg_ik(scene, rig, poles, hide_chain)
    notes = []
    curves, joints, tips = bake_and_miss(scene, rig, wiggle(read_body(rig)), notes.append)
    assert tips < 1e-3 and not notes
    assert joints < (
        0.1 if hide_chain else 2e-3
    )  # left alone, the solver shares out a three-bone leg's bend its own way
    groups = {curve.group for curve in curves}
    assert "target0" in groups and ("pole0" in groups) == poles
    assert mirror_miss(scene, rig, {(curve.path, curve.index): curve.values[3] for curve in curves}) < 0.1


def test_a_foot_that_the_rig_holds_back_is_reported(scene):
    rig = add_animal(scene)
    add_leg_ik(scene, rig)
    limit = rig.pose.bones["target0"].constraints.new("LIMIT_LOCATION")
    limit.use_min_z, limit.min_z = True, 0.9
    notes = []
    bake_and_miss(scene, rig, wiggle(read_body(rig)), notes.append)
    assert len(notes) == 1 and "from its place" in notes[0]


@pytest.mark.parametrize("switch", [None, ("IK_FK", 1.0), ("pole_vector", True)])
def test_rigify_is_posed_through_its_controls(scene, rigify_file, switch):
    rig = import_rig(scene, rigify_file)
    for bone in rig.pose.bones:
        if switch and switch[0] in bone:
            bone[switch[0]] = switch[1]
    body = read_body(rig)
    assert [len(leg.bones) - leg.swing for leg in body.anatomy.legs] == [5] * 4
    assert (len(body.anatomy.neck), len(body.anatomy.tail)) == (4, 5)
    curves, joints, tips = bake_and_miss(scene, rig, wiggle(body, 6 if switch else 40))
    assert tips < 1e-3 and joints < 0.015
    groups = {curve.group for curve in curves}
    assert not any(group.startswith(("DEF", "ORG", "MCH", "VIS", "root")) for group in groups)
    assert ("forefoot_ik.L" in groups) == (switch != ("IK_FK", 1.0))
    assert mirror_miss(scene, rig, {(curve.path, curve.index): curve.values[3] for curve in curves}) < 1e-3


def test_with_few_keys_rigify_is_posed_by_its_main_controls(scene, rigify_file):
    rig, finish = import_rig(scene, rigify_file), scene.footfall.finish
    scene.footfall.rig, body, frames = rig, read_body(rig), np.arange(1, 14)

    def points(action):
        turns, heads = kinematics.to_world(jobs.run(sample_motion(scene, rig, frames, action)))
        return heads / body.anatomy.height, measures.tips(body, turns, heads) / body.anatomy.height

    finish.reduce = True
    action = api.apply_starter_gait(scene, rig, "gallop")
    keyed, few = {curve.group.name for curve in compat.fcurves(action, rig)}, points(action)
    assert keyed >= {"torso", "hips", "chest", "neck", "head", "forefoot_ik.L", "f_toe_ik.L", "r_toe_ik.R"}
    assert not [name for name in keyed if "tweak" in name or "_fk" in name]
    finish.reduce = False
    joints, feet = (
        measures.length(a - b).max() for a, b in zip(few, points(api.direct_action(scene, rig)), strict=True)
    )
    assert joints < 0.04 and feet < 0.012


def test_a_library_override_is_posed_and_exported(scene, rigify_file, tmp_path):
    with bpy.data.libraries.load(str(rigify_file), link=True) as (_, linked):
        linked.objects = ["rig"]
    scene.collection.objects.link(linked.objects[0])
    rig = linked.objects[0].override_hierarchy_create(scene, scene.view_layers[0], do_fully_editable=True)
    assert bake_and_miss(scene, rig, wiggle(read_body(rig), 40))[2] < 1e-3
    export(scene, rig, tmp_path / "override.glb")
    assert rig.override_library and rig.name == "rig" and (tmp_path / "override.glb").stat().st_size


def test_a_cancelled_job_leaves_nothing(scene, rigify_file):
    rig = import_rig(scene, rigify_file)
    before, motion = census(), wiggle(read_body(rig), 20)
    job = motion_curves(scene, rig, motion, np.arange(20))
    while len(bpy.data.actions) == before[3]:
        next(job)
    job.close()
    assert census() == before


def test_still_channels_are_keyed_only_against_a_stale_pose(scene):
    rig = add_animal(scene)
    body = read_body(rig)
    motion, names = rest_motion(body.skeleton, 3), body.skeleton.names
    motion.offsets[:, body.anatomy.root, 2] = (0, 1, 2)

    def keyed():
        return {(curve.group, curve.path.rpartition(".")[2]) for curve in bake_and_miss(scene, rig, motion)[0]}

    root, head, tail = names[body.anatomy.root], names[body.anatomy.head], names[body.anatomy.tail[0]]
    assert keyed() == {(root, "location")}
    rig.pose.bones[head].scale.x = 2
    actions.write_action("Wag", rig, [Curve(actions.bone_path(tail, "scale"), 1, tail, np.ones(1), np.full(1, 3.0))])
    assert keyed() == {(root, "location"), (head, "scale"), (tail, "scale")}


def test_a_motion_that_does_not_fit_is_refused(scene):
    rig = add_animal(scene)
    with pytest.raises(FootfallError, match="has no bone"):
        run(motion_curves(scene, rig, rest_motion(read_body(add_animal(scene, "bird")).skeleton), [1]))
    motion = rest_motion(read_body(rig).skeleton)
    motion.offsets[0, 0] = np.nan
    with pytest.raises(FootfallError, match="gaps"):
        run(motion_curves(scene, rig, motion, [1]))


def test_a_mirrored_motion_is_the_mirror_image(scene):
    body = read_body(add_animal(scene))
    motion = wiggle(body)
    image = to_world(motion)[1][:, body.anatomy.mirror] * (-1, 1, 1)
    assert np.allclose(to_world(mirror_motion(body, motion))[1], image, atol=1e-5)


def test_a_pose_mirrors_whatever_the_names_rolls_and_modes(scene):
    rig = awkward(scene)
    curves = run(motion_curves(scene, rig, wiggle(read_body(rig), 1), [1]))
    assert mirror_miss(scene, rig, {(curve.path, curve.index): curve.values[0] for curve in curves}) < 1e-4


def test_an_uneven_rest_pose_mirrors_to_its_image(scene):
    rig = add_animal(scene)
    body = read_body(rig)
    leg = body.anatomy.legs[0]
    turn = rotations.to_matrix(rotations.from_rotvec(np.array([0.2, 0, 0])))
    with editing(scene, rig) as bones:
        pivot = body.skeleton.heads[leg.bones[leg.swing]]
        for bone in leg.bones[leg.swing :]:
            bones[body.skeleton.names[bone]].tail = pivot + turn @ (body.skeleton.tails[bone] - pivot)
    body = read_body(rig)
    image = body.skeleton.heads[body.anatomy.mirror] * (-1, 1, 1)
    assert np.allclose(to_world(mirror_motion(body, rest_motion(body.skeleton)))[1][0], image, atol=1e-4)
    curves = run(motion_curves(scene, rig, wiggle(body, 1), [1]))
    assert mirror_miss(scene, rig, {(curve.path, curve.index): curve.values[0] for curve in curves}) < 1e-4


def test_properties_the_object_and_one_sided_poses_mirror(scene):
    rig = add_animal(scene)
    body = read_body(rig)
    left, right = (body.skeleton.names[leg.bones[1]] for leg in body.anatomy.legs[:2])
    for name in (left, right):
        rig.pose.bones[name]["curl"], rig.pose.bones[name].rotation_mode = 0.25, "XYZ"
    rig["ik.L"], rig["ik.R"] = 0.0, 0.0
    curl, other_curl = (actions.bone_path(name, "")[:-1] + '["curl"]' for name in (left, right))
    swing, other_swing = (actions.bone_path(name, "rotation_euler") for name in (left, right))
    pose = {(curl, 0): 1.0, ('["ik.L"]', 0): 1.0, (swing, 0): 7.0, ("location", 0): 2.0, ("rotation_euler", 2): 0.5}
    mirrored = mirror_pose(rig, pose | {("location", 1): 3.0})
    expected = {(curl, 0): 0.25, (other_curl, 0): 1.0, ('["ik.L"]', 0): 0.0, ('["ik.R"]', 0): 1.0, (swing, 0): 0.0}
    expected |= {(other_swing, 0): 7.0, ("location", 0): -2.0, ("location", 1): 3.0, ("rotation_euler", 2): -0.5}
    assert mirrored == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("deforming", [True, False])
def test_a_connected_root_travels_with_the_bone_above_it(scene, deforming):
    rig = add_animal(scene)
    hips = read_body(rig).skeleton.names[read_body(rig).anatomy.root]
    with editing(scene, rig) as bones:
        above = bones.new("above")
        above.head, above.tail, above.use_deform = (0, 0, 0), bones[hips].head, deforming
        above.parent, bones[hips].parent = bones[hips].parent, above
        bones[hips].use_connect = True
    assert max(bake_and_miss(scene, rig, wiggle(read_body(rig)))[1:]) < 1e-4


def test_a_rig_with_a_mirroring_scale_is_posed(scene):
    rig = add_animal(scene)
    rig.scale, rig.rotation_euler.z = (-2, 2, 2), 0.4
    body = read_body(rig)
    motion = wiggle(body)
    assert max(bake_and_miss(scene, rig, motion)[1:]) < 1e-4
    assert np.allclose(wanted(body, run(sample_motion(scene, rig, 1 + np.arange(6)))), wanted(body, motion), atol=1e-3)


def test_rigify_keeps_its_anatomy_through_an_export_with_all_its_bones(scene, rigify_file, tmp_path):
    parts = ("torso", "neck", "head", "tail", "limbs")
    before = get_anatomy(import_rig(scene, rigify_file))
    run_file_operator("export_scene", "gltf", filepath=str(tmp_path / "all.glb"), export_animations=False)
    scene = empty_scene()
    rig = import_rig(scene, tmp_path / "all.glb")
    assert [get_anatomy(rig)[part] for part in parts] == [before[part] for part in parts]
    assert max(bake_and_miss(scene, rig, wiggle(read_body(rig)))[1:]) < 1e-4


def test_a_rigify_tail_takes_wild_turns(scene, rigify_file):
    rig = import_rig(scene, rigify_file)
    body = read_body(rig)
    motion, tail = rest_motion(body.skeleton, 20), list(body.anatomy.tail)
    motion.rotations[:, tail] = rotations.from_rotvec(np.random.default_rng(0).uniform(-1.5, 1.5, (20, len(tail), 3)))
    assert bake_and_miss(scene, rig, motion)[1] < 2e-3
