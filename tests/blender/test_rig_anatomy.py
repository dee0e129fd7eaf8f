import json
from dataclasses import replace

import bpy
import numpy as np
import pytest
from body_rigs import bake_and_miss, scramble, wiggle

from footfall.cli import main
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import rotations
from footfall.engine.io.skeletal import read_motion
from footfall.engine.rig.anatomy import find_body
from footfall.engine.rig.description import describe
from footfall.engine.rig.model import Skeleton
from footfall.engine.synthetic.animals import make_animal
from footfall.scene.common.document import new_file
from footfall.scene.common.operations import editing
from footfall.scene.rig.anatomy import get_anatomy, set_anatomy
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.rig_files import export, import_rig
from footfall.scene.rig.rigs import read_body


def limbs_of(anatomy):
    return {(limb.kind, limb.side, limb.row): limb.bones for limb in anatomy.limbs}


def count(anatomy):
    return tuple(sum(limb.kind == kind for limb in anatomy.limbs) for kind in ("leg", "arm", "wing"))


@pytest.mark.parametrize("kind", ["quadruped", "bird"])
@pytest.mark.parametrize("skinned", [True, False])
def test_structure_alone_gives_the_anatomy_however_the_animal_is_turned_and_scaled(kind, skinned):
    made, random = make_animal(kind), np.random.default_rng(1)
    lying = rotations.from_rotvec(np.array([np.pi / 2, 0, 0]))
    for turn in [*rotations.from_rotvec(random.uniform(-3, 3, (4, 1)) * (0, 0, 1)), lying]:
        scale, shift = 10 ** random.uniform(-2, 2), random.normal(size=3)

        def move(points, turn=turn, scale=scale, shift=shift):
            return (rotations.rotate(turn, points) + shift) * scale

        old = made.skeleton
        skeleton = Skeleton(tuple(map(str, range(len(old.names)))), old.parents, move(old.heads), move(old.tails))
        found = find_body(skeleton, replace(made.skin, vertices=move(made.skin.vertices)) if skinned else None).anatomy
        assert found.forward @ rotations.rotate(turn, made.anatomy.forward) > 0.999
        assert found.up @ rotations.rotate(turn, made.anatomy.up) > 0.999
        assert limbs_of(found) == limbs_of(made.anatomy)
        assert found.tail == made.anatomy.tail
        assert np.array_equal(found.mirror, made.anatomy.mirror)
        assert found.height == pytest.approx(made.anatomy.height * scale, rel=0.15)


def test_any_tree_of_bones_gets_a_consistent_anatomy():
    random = np.random.default_rng(2)
    for size in [1, 1, 2, 2, 3, *random.integers(4, 30, 60)]:
        parents = np.array([random.integers(max(-1, bone - 4), bone) if bone else -1 for bone in range(size)])
        heads = random.normal(size=(size, 3)).round(int(random.integers(0, 3)))
        tails = heads + random.normal(size=(size, 3)) * random.integers(0, 2, (size, 1))
        anatomy = find_body(Skeleton(tuple(map(str, range(size))), parents, heads, tails)).anatomy
        assert np.array_equal(anatomy.mirror[anatomy.mirror], np.arange(size))
        assert np.linalg.norm(anatomy.left) == pytest.approx(1)
        assert anatomy.torso and anatomy.height > 0
        assert all(0 <= limb.swing < limb.foot <= len(limb.bones) for limb in anatomy.limbs)


@pytest.mark.parametrize(
    ("name", "limbs"),
    {"horse": (4, 0, 0), "wolf": (4, 0, 0), "cow": (4, 0, 0), "fox": (4, 0, 0), "bird": (2, 0, 2)}.items()
    | {"spider": (8, 0, 0), "velociraptor": (2, 2, 0)}.items(),
    ids=str,
)
def test_real_rigs_with_and_without_their_names(scene, data, name, limbs):
    rig = import_rig(scene, data / "rigs" / f"{name}.glb")
    body = read_body(rig)
    anatomy = body.anatomy
    assert count(anatomy) == limbs
    assert np.allclose([anatomy.forward, anatomy.up], [(0, -1, 0), (0, 0, 1)], atol=1e-3)
    assert "head" in body.skeleton.names[anatomy.head].lower()
    assert "tail" in body.skeleton.names[anatomy.tail[-1]].lower()
    assert all(abs(leg.tip[2] - anatomy.ground) < 0.02 * anatomy.height for leg in anatomy.legs)

    bpy.data.batch_remove(list(bpy.data.actions))
    names, top = scramble(scene, rig), rig.parent or rig
    top.rotation_mode, top.rotation_euler, top.scale = "XYZ", (0, 0, 2.0), (0.03,) * 3
    blind = describe(read_body(rig))
    assert np.allclose(blind["forward"], (np.sin(2.0), -np.cos(2.0), 0), atol=1e-3)
    for limb, found in zip(describe(body)["limbs"], blind["limbs"], strict=True):
        assert found == limb | {part: [names[bone] for bone in limb[part]] for part in ("girdle", "bones", "foot")}
    assert blind["head"] == names[body.skeleton.names[anatomy.head]]


def test_mocap_skeletons(data):
    for path, limbs in {
        "dog/dog_quad_walkrun_005.bvh": (4, 0, 0),
        "formats/bvh/Swagger.bvh": (2, 2, 0),
        "formats/asf_amc/07-walk.asf": (2, 2, 0),
    }.items():
        skeleton = read_motion(data / "mocap" / path).skeleton
        blind = replace(skeleton, names=tuple(map(str, range(len(skeleton.names)))))
        for anatomy in (find_body(skeleton).anatomy, find_body(blind).anatomy):
            assert count(anatomy) == limbs
            left = skeleton.names[anatomy.legs[0].bones[0]]
            assert "Left" in left or left.startswith("l")


def test_feet_on_unparented_bones_join_their_legs(scene):
    rig = add_animal(scene)
    before = get_anatomy(rig)["limbs"]
    with editing(scene, rig) as bones:
        for limb in before:
            bones[limb["foot"][0]].parent = None
    assert get_anatomy(rig)["limbs"] == before
    assert max(bake_and_miss(scene, rig, wiggle(read_body(rig)))[1:]) < 1e-4


def test_the_body_is_the_same_in_any_pose_and_on_any_frame(scene):
    rig = add_animal(scene)
    rig.location = (1, 2, 0)
    before = read_body(rig)
    bake_and_miss(scene, rig, wiggle(before))
    rig.keyframe_insert("location", frame=1)
    rig.location = (5, 5, 5)
    rig.keyframe_insert("location", frame=5)
    scene.frame_set(4)
    after = read_body(rig)
    assert np.allclose(after.skeleton.heads, before.skeleton.heads)
    assert np.allclose(after.skin.vertices, before.skin.vertices)


def test_skin_takes_mirrored_subdivided_and_bone_parented_meshes(scene):
    rig = add_animal(scene)
    head = get_anatomy(rig)["head"]
    bpy.data.objects.remove(rig.children[0])
    assert read_body(rig).skin is None
    bpy.ops.mesh.primitive_cube_add(size=0.2, location=(0, -1, 1.5))
    horn = bpy.context.object
    horn.data.transform(horn.matrix_world.Translation((0.3, 0, 0)))
    placed = horn.matrix_world.copy()
    horn.parent, horn.parent_type, horn.parent_bone = rig, "BONE", head
    bpy.context.view_layer.update()
    horn.matrix_world = placed
    horn.modifiers.new("Mirror", "MIRROR")
    horn.modifiers.new("Smooth", "SUBSURF")
    rig.pose.bones[head].location = (1, 1, 1)
    body = read_body(rig)
    assert len(body.skin.vertices) == 2 * 26
    assert np.allclose(body.skin.vertices.mean(axis=0), (0, -1, 1.5), atol=1e-4)
    assert (body.skin.bones == body.skeleton.names.index(head)).all()
    assert (len(bpy.data.scenes), len(bpy.data.objects)) == (1, 2)


def test_locks_and_limits_are_given_about_the_animals_axes(scene):
    rig = add_animal(scene)
    assert read_body(rig).limits is None
    body = read_body(rig)
    index = body.anatomy.legs[0].bones[2]
    bone = rig.pose.bones[body.skeleton.names[index]]
    bone.lock_rotation = (False, True, True)
    limit = bone.constraints.new("LIMIT_ROTATION")
    limit.owner_space, limit.use_limit_x, limit.min_x, limit.max_x = "LOCAL", True, -0.1, 0.7
    sign = np.sign(bone.bone.matrix_local[0][0])
    assert np.allclose(read_body(rig).limits[index], [np.sort(sign * np.array([-0.1, 0.7])), (0, 0), (0, 0)])


def test_a_bone_has_the_limits_of_the_control_that_it_copies(scene):
    rig = add_animal(scene)
    name = get_anatomy(rig)["limbs"][0]["bones"][1]
    with editing(scene, rig) as bones:
        control, bone = bones.new("control"), bones[name]
        control.head, control.tail, control.roll, control.parent = bone.head, bone.tail, bone.roll, bone.parent
        control.use_deform = False
    copy = rig.pose.bones[name].constraints.new("COPY_TRANSFORMS")
    copy.target, copy.subtarget = rig, "control"
    rig.pose.bones["control"].lock_rotation = (False, True, True)
    body = read_body(rig)
    assert np.allclose(body.limits[body.skeleton.names.index(name)], [(-np.pi, np.pi), (0, 0), (0, 0)])


def test_edits_count_follow_the_object_and_are_saved_without_touching_the_rig(scene, tmp_path):
    rig = add_animal(scene)
    found = get_anatomy(rig)
    set_anatomy(scene, rig, found)
    assert get_anatomy(rig) == found
    set_anatomy(scene, rig, {"tail": [], "limbs": found["limbs"][2:]})
    assert not rig.keys() and not rig.data.keys()
    rig.rotation_euler.z = np.pi
    export(scene, rig, tmp_path / "edited.blend")
    edited = get_anatomy(import_rig(new_file(), tmp_path / "edited.blend"))
    assert (edited["tail"], edited["limbs"]) == ([], found["limbs"][2:])
    assert np.allclose(edited["forward"], (0, 1, 0), atol=1e-5)


def test_the_panels_fields_and_buttons(scene):
    rig = add_animal(scene)
    found = get_anatomy(rig)
    bpy.ops.footfall.find_anatomy()
    entry = scene.footfall.anatomy.rigs[0]
    assert not entry.edited
    leg = entry.parts[4]
    leg.last = leg.foot = found["limbs"][0]["bones"][-1]
    assert get_anatomy(rig)["limbs"][0]["foot"] == [leg.foot]
    leg.last = found["head"]
    assert "no chain" in entry.problem
    with pytest.raises(FootfallError, match="Find Again"):
        read_body(rig)
    entry.active = 4
    bpy.ops.footfall.remove_anatomy_part()
    bpy.ops.footfall.add_anatomy_part()
    assert len(get_anatomy(rig)["limbs"]) == 3 and not entry.problem
    bpy.ops.footfall.turn_anatomy()
    assert get_anatomy(rig)["forward"] == [0, 1, 0]
    bpy.ops.footfall.find_anatomy()
    assert get_anatomy(rig) == found


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ([], "must be an object"),
        ({"legs": []}, "unknown field"),
        ({"version": 2}, "version"),
        ({"head": "nothing"}, "no deforming bone"),
        ({"torso": []}, "no bones"),
        ({"tail": "tail"}, "must be a list"),
        ({"forward": [0, 0, 1]}, "same line"),
        ({"forward": [0, float("nan"), 1]}, "three numbers"),
        ({"limbs": [{"kind": "fin"}]}, "leg, arm or wing"),
        ({"pairs": [[1, 2, 3]]}, "two bones"),
    ],
)
def test_a_bad_description_names_its_fault_and_changes_nothing(scene, description, cause):
    with pytest.raises(FootfallError, match=cause):
        set_anatomy(scene, add_animal(scene), description)
    assert not scene.footfall.anatomy.rigs


def test_the_command_prints_json_that_it_takes_back(scene, tmp_path, capfd):
    rig, edits = str(tmp_path / "rig.blend"), tmp_path / "anatomy.json"
    export(scene, add_animal(scene), rig)
    assert main(["anatomy", rig]) == 0
    printed = json.loads(capfd.readouterr().out) | {"tail": []}
    edits.write_text(json.dumps(printed), "utf-16")
    assert main(["anatomy", rig, "--anatomy", str(edits)]) == 0
    assert json.loads(capfd.readouterr().out) == printed
    edits.write_text("{")
    assert main(["anatomy", rig, "--anatomy", str(edits)]) == 2
    assert "anatomy.json: is not valid JSON" in capfd.readouterr().err


def test_single_bones_correct_a_wrong_anatomy(scene):
    rig = add_animal(scene)
    found = get_anatomy(rig)
    bpy.ops.footfall.turn_anatomy()
    bpy.ops.footfall.assign_bone(bone="head", part="HEAD")
    assert get_anatomy(rig) == found
    for wrong, right in [
        (("neck_2", "NECK"), ("neck_1", "NECK")),
        (("neck_1", "TORSO"), ("chest", "TORSO")),
        (("neck_2", "HEAD"), ("head", "HEAD")),
        (("tail_1", "TORSO"), ("tail_1", "TAIL")),
        (("tail_2", "NONE"), ("tail_1", "TAIL")),
        (("upper_arm.L", "WING"), ("upper_arm.R", "LEG")),
        (("hind_cannon.L", "FOOT"), (found["limbs"][2]["foot"][0], "FOOT")),
    ]:
        for (bone, part), is_right in ((wrong, False), (right, True)):
            bpy.ops.footfall.assign_bone(bone=bone, part=part)
            assert (get_anatomy(rig) == found) == is_right, (bone, part)
    bpy.ops.footfall.assign_bone(bone="shin.R", part="NONE")
    shown = scene.footfall.anatomy.rigs[0].bones
    assert [shown[name].colour for name in ("thigh.L", "forearm.L", "head")] == ["", "LEFT", "HEAD"]
    with pytest.raises(RuntimeError, match="in no limb"):
        bpy.ops.footfall.assign_bone(bone="shin.R", part="FOOT")
    bpy.ops.footfall.assign_bone(bone="thigh.L", part="LEG")
    assert get_anatomy(rig)["limbs"] == found["limbs"]
