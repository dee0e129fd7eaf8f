"""Exported files, read back by Blender, checked by the Khronos validator and played by three.js and Godot."""

import json
import warnings

import bpy
import godot
import numpy as np
import player
import pytest
from body_rigs import add_leg_ik, generate_rigify, shown_points, walk_onto
from scipy.spatial.transform import Rotation

from footfall import api
from footfall.cli import main
from footfall.engine.core.errors import FootfallError
from footfall.scene.common import actions
from footfall.scene.common.document import new_file, scene_fps
from footfall.scene.export.pace import SPEED, TURN_RATE
from footfall.scene.rig.rigs import read_body

needs_node = pytest.mark.skipif(not player.READY, reason=player.MISSING)


def joints(scene, rig, names, frames):
    places = []
    for frame in frames:
        scene.frame_set(int(frame), subframe=frame % 1)
        places.append([rig.matrix_world @ rig.pose.bones[name].head for name in names])
    return np.array(places)


def census():
    return {
        kind: sorted(getattr(bpy.data, kind).keys()) for kind in ("scenes", "objects", "armatures", "meshes", "actions")
    }


def exported(scene, rig, path, *options, **named):
    """Export, leaving the scene as it was. Returns the warnings as one text."""
    before = census()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        api.export(scene, rig, path, *options, **named)
    assert census() == before
    return " ".join(str(each.message) for each in caught if each.category is api.FootfallWarning)


@needs_node
@pytest.mark.parametrize(
    ("preset", "file"), [("gltf", "a.glb"), ("godot", "a.glb"), ("unity", "a.fbx"), (None, "a.glb")]
)
def test_three_js_plays_what_blender_shows(scene, tmp_path, preset, file):
    """An IK rig that is turned, moved and in centimetres, at 29.97 frames a second."""
    rig = api.add_animal(scene)
    add_leg_ik(scene, rig)
    rig.location, rig.rotation_euler.z, rig.scale, scene.unit_settings.scale_length = (
        (300, 50, 20),
        1.0,
        (100,) * 3,
        0.01,
    )
    scene.render.fps, scene.render.fps_base = 30, 1.001
    walk_onto(scene, rig)
    body, count = read_body(rig), round(rig.animation_data.action.frame_range[1])
    assert exported(scene, rig, tmp_path / file, preset) == ""
    name = "Walk-loop" if preset == "godot" else "Walk"
    played = player.play(tmp_path / file, [([name], np.linspace(0, 1, count))])
    assert played.errors == [] and played.clips[name] == pytest.approx([0, (count - 1) / scene_fps(scene)], abs=1e-4)
    shown = joints(scene, rig, body.skeleton.names, range(1, count + 1))
    shown = (player.to_file(body, shown) if preset else shown[..., [0, 2, 1]] * (1, 1, -1)) / 100
    theirs = played.poses[0][:, [played.node(bone) for bone in body.skeleton.names]][..., :3, 3]
    assert np.linalg.norm(theirs - shown, axis=-1).max() < 0.005 * body.anatomy.height / 100
    steps = np.linalg.norm(np.diff(theirs - theirs[:, :1], axis=0), axis=-1).mean(axis=1)
    assert min(steps[0], steps[-1]) > 0.5 * np.median(steps)  # no held frame at the seam
    if preset:
        root = played.poses[0][:, played.node("root")]
        assert np.allclose(root[0], np.eye(4), atol=1e-4) and "pole0" not in played.names
        assert np.allclose(root[-1, :3, 3], theirs[-1, 0] - theirs[0, 0], atol=1e-3) and root[-1, 2, 3] > 0.5


@pytest.mark.skipif(not godot.PROGRAM, reason=godot.MISSING)
def test_godot_plays_what_blender_shows_and_follows_the_root(scene, tmp_path):
    rig, own = api.add_animal(scene), scene.footfall.gait_set
    own.slower = own.faster = 1
    walk_onto(scene, rig, "trot", frames=16, strides=3, name="Trot")
    straight, left, _ = api.make_gait_set(scene, rig)
    once = straight.copy()
    once.name, once.frame_end = "Half", 9
    exported(scene, rig, tmp_path / "a.glb", "godot", [straight, left, once])
    played, body = godot.play(tmp_path / "a.glb", tmp_path / "project", steps=16, fps=24), read_body(rig)
    assert {name: (clip["loop"], round(24 * clip["seconds"], 3)) for name, clip in played["clips"].items()} == {
        "Trot Medium-loop": (True, 16),
        "Trot Medium Turn Left-loop": (True, 16),
        "Half": (False, 8),
    }
    renamed = [letters(name) for name in played["bones"]]  # Godot 3 spells them in its own way
    bones = [renamed.index(letters(name)) for name in body.skeleton.names]
    for action in (straight, left):
        actions.play(rig, action)
        clip, speed, rate = played["clips"][f"{action.name}-loop"], action[SPEED], np.radians(action[TURN_RATE])
        seconds = np.append(np.arange(16), 32) / 24
        angles = rate * seconds
        places = speed * (seconds * np.sinc(angles / 2 / np.pi))[:, None] * yawed(angles / 2).apply([0, 0, 1])
        shown = player.to_file(body, joints(scene, rig, body.skeleton.names, range(1, 17)))
        shown = np.einsum("tij,tbj->tbi", yawed(angles[:-1]).as_matrix(), shown) + places[:-1, None]
        assert np.linalg.norm(np.array(clip["joints"])[:, bones] - shown, axis=-1).max() < 0.005 * body.anatomy.height
        assert np.allclose(clip["travel"], [places[-1], yawed(angles).apply([0, 0, 1])[-1]], atol=0.01)


def letters(name):
    return "".join(filter(str.isalnum, name.lower()))


def yawed(angles):
    return Rotation.from_rotvec(np.outer(angles, [0, 1, 0]))


@needs_node
def test_no_object_of_an_fbx_takes_the_keys_of_a_bone_of_its_name(scene, tmp_path):
    rig = api.add_animal(scene)
    rig.name, rig.children[0].name = "root", "hips"
    walk_onto(scene, rig, frames=12)
    truth = player.to_file(read_body(rig), joints(scene, rig, ["head"], [1, 7, 13])[:, 0])
    exported(scene, rig, tmp_path / "a.fbx", "unity")
    played = player.play(tmp_path / "a.fbx", [(["Walk"], [0, 0.5, 1])])
    assert np.allclose(played.poses[0][:, played.node("head"), :3, 3], truth, atol=2e-3)
    scene = new_file()
    assert not set(api.import_rig(scene, tmp_path / "a.fbx").data.bones.keys()) & set(scene.objects.keys())


def test_unreal_gets_centimetres_one_root_and_a_file_for_each_action(scene, tmp_path):
    from io_scene_fbx import parse_fbx

    rig = api.add_animal(scene)
    for gait in ("walk", "trot"):
        walk_onto(scene, rig, gait, frames=12, name=f"../{gait}")
    truth = joints(scene, rig, ["head"], [7])[0, 0] - player.ground_point(read_body(rig))
    exported(scene, rig, tmp_path / "horse.fbx", "unreal", list(bpy.data.actions))
    files = sorted(path.name for path in tmp_path.rglob("*.*") if path.is_file())
    assert files == ["horse.fbx", "horse.footfalls.json", "horse__trot.fbx", "horse__walk.fbx"]
    sections = {each.id: each for each in parse_fbx.parse(str(tmp_path / "horse.fbx"))[0].elems}

    def properties(element):
        return {
            each.props[0]: each.props[4:] for part in element.elems if part.id == b"Properties70" for each in part.elems
        }

    stated = properties(sections[b"GlobalSettings"])
    assert stated[b"UnitScaleFactor"] == pytest.approx([1]) and stated[b"UpAxis"] == [2]
    nodes = {
        each.props[1].split(b"\0")[0]: properties(each) for each in sections[b"Objects"].elems if each.id == b"Model"
    }
    for node in (b"Armature", b"root"):
        assert np.allclose(
            [nodes[node].get(b"Lcl Scaling", [1] * 3), nodes[node].get(b"Lcl Rotation", [0] * 3)], [[1], [0]], atol=1e-3
        )
    scene = new_file()
    rig = api.import_rig(scene, tmp_path / "horse.animations" / "horse__trot.fbx")
    assert [bone.name for bone in rig.data.bones if not bone.parent] == ["root"]
    assert np.allclose(
        joints(scene, rig, ["head"], [rig.animation_data.action.frame_range[0] + 6])[0, 0], truth, atol=2e-3
    )


def test_a_rigify_rig_travels_on_its_root(scene, tmp_path):
    rig = generate_rigify("basic_quadruped")
    walk_onto(scene, rig, frames=12)
    names = read_body(rig).skeleton.names
    truth = joints(scene, rig, names, [1, 13])
    exported(scene, rig, tmp_path / "a.fbx")
    if player.READY:
        played = player.play(tmp_path / "a.fbx", [(["Walk"], [0, 1])])
        theirs = played.poses[0][:, [played.node(name) for name in names]][..., :3, 3] / 100
        assert np.allclose(theirs, truth[..., [0, 2, 1]] * (1, 1, -1), atol=1e-3)
    scene = new_file()
    rig = api.import_rig(scene, tmp_path / "a.fbx")
    assert {name for name in rig.data.bones.keys() if not name.startswith("DEF-")} == {"root"}  # noqa: SIM118
    assert [bone.name for bone in rig.data.bones if not bone.parent] == ["root"]
    places = joints(scene, rig, ["root", *names], rig.animation_data.action.frame_range)
    assert np.abs(places[:, 1:] - truth).max() < 0.02  # Blender 4's importer misplaces joints below a stretched bone
    assert np.allclose(places[1, 0] - places[0, 0], truth[1, 0] - truth[0, 0], atol=0.01) and places[1, 0, 1] < -0.3


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_shape_keys_props_and_a_game_rig_arrive_and_the_rest_is_named(scene, tmp_path, suffix):
    game = api.add_animal(scene)
    mesh, rig = game.children[0], game.copy()
    rig.data, rig.name = game.data.copy(), "Control"
    scene.collection.objects.link(rig)
    for bone in game.pose.bones:
        follow = bone.constraints.new("COPY_TRANSFORMS")
        follow.target, follow.subtarget = rig, bone.name
    mesh.shape_key_add(name="Basis")
    breath = mesh.shape_key_add(name="Breath")
    breath.data[0].co.x += 1
    for frame, breath.value in ((1, 0), (7, 1)):
        breath.keyframe_insert("value", frame=frame)
    mesh.modifiers.new("Thicken", "SOLIDIFY")
    bpy.ops.mesh.primitive_cube_add(size=0.3, location=(0, 0, 1.6))
    saddle = bpy.context.object
    hold = saddle.constraints.new("CHILD_OF")
    hold.target, hold.subtarget, hold.inverse_matrix = game, "spine", game.data.bones["spine"].matrix_local.inverted()
    bpy.ops.object.text_add()
    bpy.context.object.parent = game
    walk_onto(scene, rig, frames=12)
    truth = {each.name: shown_points(scene, each, 7) for each in (mesh, saddle)}
    assert 'lacks "Text"' in exported(scene, rig, tmp_path / f"a{suffix}")
    if suffix == ".glb" and player.READY:
        assert player.play(tmp_path / "a.glb").errors == []
    scene = new_file()
    rig = api.import_rig(scene, tmp_path / f"a{suffix}")
    meshes = {each.name.partition(".")[0]: each for each in scene.objects if each.type == "MESH"}
    assert rig.name == "Horse" and "Breath" in meshes["Horse Body"].data.shape_keys.key_blocks
    for name, points in truth.items():
        found = shown_points(scene, meshes[name], round(rig.animation_data.action.frame_range[0]) + 6)
        assert np.allclose([found.min(axis=0), found.max(axis=0)], [points.min(axis=0), points.max(axis=0)], atol=0.01)


def test_a_caged_mesh_is_skinned_like_its_cage(scene, tmp_path):
    rig = api.add_animal(scene)
    cage = rig.children[0]
    fine = bpy.data.objects.new("Fine", cage.data.copy())
    scene.collection.objects.link(fine)
    fine.vertex_groups.clear()
    fine.modifiers.new("Cage", "MESH_DEFORM").object, cage.hide_render = cage, True
    walk_onto(scene, rig, frames=12)
    truth = shown_points(scene, cage, 7)
    assert "weights of its cage" in exported(scene, rig, tmp_path / "a.fbx")
    scene = new_file()
    first = api.import_rig(scene, tmp_path / "a.fbx").animation_data.action.frame_range[0]
    assert sorted(scene.objects.keys()) == ["Fine", "Horse"]
    assert np.median(np.abs(shown_points(scene, scene.objects["Fine"], round(first) + 6) - truth)) < 1e-3


def test_a_gltf_keeps_its_speed_in_a_scene_at_a_fractional_rate(scene, tmp_path):
    walk_onto(scene, rig := api.add_animal(scene), frames=12)
    exported(scene, rig, tmp_path / "a.glb")
    scene = new_file()
    scene.render.fps, scene.render.fps_base = 25, 2.0
    assert api.import_rig(scene, tmp_path / "a.glb").animation_data.action.frame_range[1] == pytest.approx(6.25)


def test_what_cannot_be_exported_is_refused_before_anything_is_written(scene, tmp_path):
    bird, rig = api.add_animal(scene, "bird"), api.add_animal(scene)
    bird.pose.bones[-1].name = "only the bird's"
    bird.pose.bones[-1].keyframe_insert("location")
    for name in ("a", "b"):
        walk_onto(scene, rig, frames=8, name=name)
    for file, preset, chosen, cause in (
        ("a.glb", "unity", None, "writes .fbx"),
        ("a.glb", "cry", None, "no export preset"),
        ("a.glb", None, [bird.animation_data.action], "no action of"),
        ("a.bvh", None, [bpy.data.actions[name] for name in "ab"], "one motion"),
    ):
        with pytest.raises(FootfallError, match=cause):
            api.export(scene, rig, tmp_path / file, preset, chosen)
    with pytest.raises(RuntimeError, match="no gait set"):
        bpy.ops.footfall.export(filepath=str(tmp_path / "a"), actions="SET")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("gait", "count"), [("walk", 9), ("gallop", 18)])
def test_a_gait_set_is_ready_for_a_blend_tree(scene, tmp_path, gait, count):
    rig = api.add_animal(scene)
    walk_onto(scene, rig, gait, frames=20, strides=3, name="Source")
    bpy.ops.footfall.add_gait()
    bpy.ops.footfall.make_gait_set()
    bpy.ops.footfall.export(filepath=str(tmp_path / "set"), preset="GLTF", actions="SET")
    listed = json.loads((tmp_path / "set.footfalls.json").read_text())["animations"]
    loops, body = {each["name"]: each for each in listed}, read_body(rig)
    assert len(loops) == count and all(each["loop"] and each["root_motion"] for each in listed)
    medium = rig.animation_data.action.name
    assert [
        loops[medium.replace("Medium", name)]["speed"] / loops[medium]["speed"] for name in ("Slow", "Fast")
    ] == pytest.approx([0.75, 1.25], rel=1e-4)
    for name, loop in loops.items():
        assert ("Hind Left", 0) in [(each["foot"], each["down"]) for each in loop["footfalls"]]
        marked = [(marker.name, marker.frame) for marker in bpy.data.actions[name].pose_markers]
        assert marked == [(each["foot"], 1 + round(24 * each["down"])) for each in loop["footfalls"]]
    for side, sign in (("Left", 1), ("Right", -1)):
        actions.play(rig, bpy.data.actions[f"{medium} Turn {side}"])
        hips, head = joints(scene, rig, ["hips", "head"], range(1, 20, 3)).mean(axis=0)
        assert sign * loops[f"{medium} Turn {side}"]["turn_rate"] > 5 and sign * head[0] > max(sign * hips[0], 0) + 0.05
    before = census()
    assert api.make_gait_set(scene, rig)[0].name == medium and census() == before  # an unedited loop is replaced
    if not player.READY:
        pytest.skip(player.MISSING)
    played = player.play(tmp_path / "set.glb", [([name], np.linspace(0, 1, 25)) for name in loops])
    assert played.errors == []
    for loop, poses in zip(listed, played.poses, strict=True):
        root = poses[:, played.node("root")]
        assert np.linalg.norm(np.diff(root[:, :3, 3], axis=0), axis=1).sum() == pytest.approx(
            loop["speed"] * loop["seconds"], rel=0.01
        )
        assert np.degrees(np.arctan2(root[-1, 0, 2], root[-1, 2, 2])) == pytest.approx(
            loop["turn_rate"] * loop["seconds"], abs=0.1
        )
        own = np.linalg.inv(root[[0, -1], None]) @ poses[[0, -1], played.node("root") :]
        assert np.allclose(own[0], own[1], atol=1e-3)
    pairs = player.neighbours(listed)
    assert len(pairs) == count * 4 // 3 and player.slides(tmp_path / "set.glb", body, pairs, 60).max() < 0.1


@needs_node
def test_the_feet_of_a_loop_of_few_frames_stay_planted_between_the_frames(scene, tmp_path):
    rig = api.add_animal(scene)
    walk_onto(scene, rig, "gallop", frames=6, strides=5)
    scene.footfall.gait_set.faster = 1.6
    made = api.make_gait_set(scene, rig)
    assert tuple(made[0].frame_range) == (1, 7)
    listed = []
    for preset, file in (("unity", "set.fbx"), ("gltf", "set.glb")):
        exported(scene, rig, tmp_path / file, preset, made)
        listed.append(json.loads((tmp_path / "set.footfalls.json").read_text())["animations"])
        assert player.play(tmp_path / file).clips[made[0].name] == pytest.approx([0, 0.25], abs=1e-4)
    assert listed[0] == listed[1]
    assert player.slides(tmp_path / "set.glb", read_body(rig), player.neighbours(listed[1]), 60).max() < 0.05


def test_a_set_needs_a_gait_and_a_turn_that_it_can_make(scene):
    rig = api.add_animal(scene)
    with pytest.raises(FootfallError, match="plays no action"):
        api.make_gait_set(scene, rig)
    walk_onto(scene, rig, frames=16, strides=3)
    scene.footfall.gait_set.turn_rate, before = 300, census()
    with pytest.raises(FootfallError, match=r'"Walk".*too slow'):
        api.make_gait_set(scene, rig)
    assert census() == before


def test_the_commands_make_a_set_from_mocap_and_export_it_again(scene, tmp_path, capfd):
    rig = api.add_animal(scene)
    api.export(scene, rig, horse := str(tmp_path / "horse.blend"))
    walk_onto(scene, rig, "trot", frames=16, strides=3)
    api.export(scene, rig, trot := str(tmp_path / "trot.bvh"))
    out = str(tmp_path / "set.blend")
    assert main(["gait-set", trot, "--rig", horse, "--turn-rate", "0", "--slower", "1", "--out", out]) == 0
    assert "Trot Fast" in capfd.readouterr().out
    names = ["--action", "Trot Medium", "--action", "trot fast"]
    assert (
        main(["export", out, *names, "--preset", "unity", "--no-root-motion", "--out", str(tmp_path / "set.fbx")]) == 0
    )
    listed = json.loads((tmp_path / "set.footfalls.json").read_text())["animations"]
    assert [(each["name"], each["root_motion"], each["speed"] > 1) for each in listed] == [
        ("Trot Medium", False, True),
        ("Trot Fast", False, True),
    ]
    rig = api.import_rig(new_file(), tmp_path / "set.fbx")
    assert api.find_action(rig, "Trot Fast") != api.find_action(rig, "Trot Medium")
    assert main(["gait-set", "--rig", horse, "--out", out]) == 2


def test_make_loop_shows_the_loop(scene):
    walk_onto(scene, api.add_animal(scene), frames=16, strides=4)
    scene.frame_set(60)
    bpy.ops.footfall.make_loop()
    assert (scene.frame_start, scene.frame_end, scene.frame_current) == (1, 16, 1)
