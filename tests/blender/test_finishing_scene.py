"""Finishing and retargeting in real Blender: buttons, actions and the command."""

import json

import bpy
import numpy as np
import pytest
from body_rigs import add_leg_ik, generate_rigify

from footfall.cli import main
from footfall.engine.core import jobs
from footfall.engine.core.curves import Curve
from footfall.engine.core.errors import FootfallError
from footfall.engine.gait import measures
from footfall.engine.gait.naming import foot_names
from footfall.engine.rig.kinematics import to_world
from footfall.engine.synthetic.animals import make_animal
from footfall.engine.synthetic.gaits import gait_motion
from footfall.scene.animation.contacts import gait_of, stance_of
from footfall.scene.animation.finish import bake_curves, finish_action
from footfall.scene.animation.paths import path_points
from footfall.scene.common import actions, compat
from footfall.scene.common.document import new_file
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.controls import motion_curves
from footfall.scene.rig.retarget import apply_motion
from footfall.scene.rig.rig_files import export, import_rig
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import sample_motion

FRAMES = np.arange(1, 71)


def walk_curves(scene, rig):
    """A walk of 2.5 strides whose legs swing unevenly, so that its feet slide."""
    motion = gait_motion(make_animal(), "walk", FRAMES / 28)
    motion.offsets[:, 0, 1] += 0.05 * np.sin(FRAMES / 2.2)
    return jobs.run(motion_curves(scene, rig, motion, FRAMES))


@pytest.fixture
def rig(scene):
    rig = add_animal(scene)
    actions.play(rig, actions.write_action("Walk", rig, walk_curves(scene, rig)))
    return rig


def played(scene, rig, frames=None):
    first, last = rig.animation_data.action.frame_range
    return to_world(jobs.run(sample_motion(scene, rig, np.arange(first, last + 1) if frames is None else frames)))


def slide(scene, rig):
    body, (turns, heads) = read_body(rig), played(scene, rig)
    stance = stance_of(rig.animation_data.action, foot_names(body.anatomy.legs))
    steps = measures.length(np.diff(measures.tips(body, turns, heads), axis=0))
    return steps[stance[1:] & stance[:-1]].mean() / measures.length(np.diff(heads[:, 0], axis=0)).mean()


def keys(action, rig):
    return {(c.data_path, c.array_index): actions.key_array(c).tolist() for c in compat.fcurves(action, rig)}


def add_curve(scene, kind, points, closed=False):
    curve = bpy.data.objects.new("Path", bpy.data.curves.new("Path", "CURVE"))
    curve.data.dimensions, curve.data.bevel_depth = "3D", 0.2
    spline = curve.data.splines.new(kind)
    knots = spline.bezier_points if kind == "BEZIER" else spline.points
    knots.add(len(points) - 1)
    for knot, point in zip(knots, points, strict=True):
        knot.co = point if kind == "BEZIER" else (*point, 1)
        if kind == "BEZIER":
            knot.handle_left_type = knot.handle_right_type = "AUTO"
    spline.use_cyclic_u, spline.use_endpoint_u, spline.order_u = closed, not closed, 3
    scene.collection.objects.link(curve)
    return curve


def test_with_finishing_off_curves_are_written_as_they_are(scene, rig):
    scene.footfall.finish.foot_lock = False
    assert keys(jobs.run(bake_curves(scene, rig, walk_curves(scene, rig), "Bake")), rig) == keys(
        bpy.data.actions["Walk"], rig
    )


def test_foot_lock_keeps_the_animators_other_channels(scene, rig):
    rig["blink"] = 0.0
    blink = Curve('["blink"]', 0, "", FRAMES, FRAMES % 7 / 8)
    scene.footfall.finish.in_place = False
    action = jobs.run(bake_curves(scene, rig, [*walk_curves(scene, rig), blink], "Bake"))
    assert np.array_equal(np.array(keys(action, rig)[blink.path, 0])[:, 1], blink.values)
    assert slide(scene, rig) < 0.01
    assert gait_of(scene, action).name == "walk"
    assert {action.name for action in bpy.data.actions} == {"Walk", "Bake"}


def test_finishing_again_starts_from_the_untouched_original(scene, rig):
    before = keys(bpy.data.actions["Walk"], rig)
    scene.footfall.finish.in_place = False
    bpy.ops.footfall.finish()
    assert slide(scene, rig) < 0.01
    scene.footfall.finish.foot_lock = False
    bpy.ops.footfall.finish()
    assert slide(scene, rig) > 0.1
    assert {action.name for action in bpy.data.actions} == {"Walk", "Walk Finished"}
    assert keys(bpy.data.actions["Walk"], rig) == before


def test_edited_contacts_decide_where_a_foot_is_held(scene, rig):
    scene.footfall.finish.in_place = False
    bpy.ops.footfall.find_contacts()
    stored = rig.animation_data.action.footfall_contacts
    stored.active = stored.feet.find("Hind Left")
    foot = stored.feet[stored.active]
    bpy.ops.footfall.remove_contact()
    scene.frame_set(3)
    bpy.ops.footfall.add_contact()
    assert (foot.contacts[0].first, stored.edited) == (3, True)
    foot.contacts[1].last += 2
    last = foot.contacts[1].last
    for _ in range(2):
        bpy.ops.footfall.finish()
        body = read_body(rig)
        tips = measures.tips(body, *played(scene, rig, [last - 2, last]))
        assert measures.length(tips[1] - tips[0])[foot_names(body.anatomy.legs).index("Hind Left")] < 2e-3


def test_make_loop_repeats_with_its_travel_and_is_an_asset(scene, rig):
    scene.footfall.finish.in_place, scene.footfall.finish.asset, scene.footfall.finish.reduce = False, True, True
    bpy.ops.footfall.make_loop()
    action = rig.animation_data.action
    assert (action.name, action.use_cyclic, tuple(action.frame_range)) == ("Walk Loop", True, (1, 29))
    assert set(action.asset_data.tags.keys()) == {"loop", "walk"}
    heads = played(scene, rig, [5, 5 + 3 * 28])[1]
    assert np.allclose(heads[1] - heads[0], (0, -3 * 1.4, 0), atol=0.25)
    assert np.ptp(heads[1] - heads[0], axis=0).max() < 1e-3


def test_reduced_keys_stay_within_the_tolerance(scene, rig):
    before, dense = played(scene, rig)[1], keys(rig.animation_data.action, rig)
    scene.footfall.finish.foot_lock, scene.footfall.finish.reduce, scene.footfall.finish.tolerance = False, True, 0.5
    action = jobs.run(finish_action(scene, rig))
    assert measures.length(played(scene, rig)[1] - before).max() < 0.005 * read_body(rig).anatomy.height
    assert sum(map(len, keys(action, rig).values())) < 0.3 * sum(map(len, dense.values()))
    assert all(fcurve.group.name in fcurve.data_path for fcurve in compat.fcurves(action, rig))


@pytest.mark.parametrize("kind", ["BEZIER", "NURBS", "POLY"])
def test_paths_of_every_kind(scene, kind):
    corners = [(0, 0, 0), (0, -4, 0), (4, -4, 0), (4, 0, 0)]
    assert np.allclose(path_points(add_curve(scene, kind, corners))[[0, -1]], [corners[0], corners[-1]], atol=1e-4)
    assert np.allclose(*path_points(add_curve(scene, kind, corners, closed=True))[[0, -1]], atol=1e-4)
    with pytest.raises(FootfallError, match="leads nowhere"):
        path_points(add_curve(scene, kind, corners[:1]))


def test_a_failure_or_a_cancelled_job_leaves_the_scene_alone(scene, rig):
    job = finish_action(scene, rig)
    for _ in range(5):
        next(job)
    job.close()
    rig.animation_data.action.use_frame_range, rig.animation_data.action.frame_range = True, (1, 9)
    with pytest.raises(RuntimeError, match="no whole stride"):
        bpy.ops.footfall.make_loop()
    assert list(bpy.data.actions) == [rig.animation_data.action]


def test_retarget_button_with_an_edited_saved_and_loaded_mapping(scene, rig, tmp_path):
    pony, chosen = add_animal(scene), scene.footfall.retarget
    pony.scale, pony.location, pony.rotation_euler = (0.5, 0.5, 0.5), (5, 0, 0), (0, 0, 1)
    bpy.context.view_layer.update()
    assert not bpy.ops.footfall.retarget.poll()
    chosen.source, scene.footfall.finish.in_place = rig, False
    bpy.ops.footfall.match_parts()
    chosen.mapping["Tail"].source = ""
    bpy.ops.footfall.save_mapping(filepath=str(tmp_path / "map.json"))
    bpy.ops.footfall.match_parts()
    bpy.ops.footfall.load_mapping(filepath=str(tmp_path / "map.json"))
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.footfall.retarget()
    assert pony.animation_data.action.name == f"Walk on {pony.name}"
    assert slide(scene, pony) < 0.01
    assert not any(
        np.ptp(own, axis=0)[1] for at, own in keys(pony.animation_data.action, pony).items() if "tail" in at[0]
    )
    heads = played(scene, pony)[1]
    assert np.allclose(heads[-1, 0] - heads[0, 0], 0.5 * 1.4 * 69 / 28 * read_body(pony).anatomy.forward, atol=0.15)


def test_feet_stay_planted_through_ik_controls_and_poles(scene, rig):
    add_leg_ik(scene, other := add_animal(scene))
    scene.footfall.retarget.source, scene.footfall.finish.in_place = rig, False
    bpy.ops.footfall.retarget()
    assert slide(scene, other) < 0.01


def test_retargeting_onto_a_library_override_of_a_rigify_rig(scene, tmp_path):
    generate_rigify("basic_quadruped")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rig.blend"), copy=True)
    scene = new_file()
    with bpy.data.libraries.load(str(tmp_path / "rig.blend"), link=True) as (_, linked):
        linked.objects = ["rig"]
    scene.collection.objects.link(linked.objects[0])
    trot = gait_motion(make_animal(), "trot", np.arange(40) / 18)
    with pytest.raises(FootfallError, match="library override"):
        jobs.run(apply_motion(scene, linked.objects[0], make_animal(), trot, "Trot"))
    rig = linked.objects[0].override_hierarchy_create(scene, scene.view_layers[0], do_fully_editable=True)
    scene.footfall.finish.in_place = False
    action = jobs.run(apply_motion(scene, rig, make_animal(), trot, "Trot"))
    assert gait_of(scene, action).name == "trot"
    assert slide(scene, rig) < 0.01
    assert not any('"DEF' in path for path, _ in keys(action, rig))


def test_the_command_from_mocap_along_a_path_of_the_rigs_file(scene, rig, tmp_path):
    source, target, out = (str(tmp_path / name) for name in ("walk.bvh", "rig.blend", "out.blend"))
    export(scene, rig, source)
    add_curve(scene, "BEZIER", [(0, 0, 0), (2, -3, 0), (6, -3, 0)])
    scene.render.fps = 30
    export(scene, rig, target)
    assert main(["retarget", source, "--rig", target, "--loop", "--path", "Path", "--out", out]) == 0
    bpy.ops.wm.open_mainfile(filepath=out)
    scene, rig = bpy.context.scene, bpy.context.scene.footfall.rig
    assert (scene.render.fps, scene.frame_end) == (30, rig.animation_data.action.frame_range[1])
    assert np.allclose(measures.centre(read_body(rig), played(scene, rig)[1])[-1, :2], (6, -3), atol=0.15)
    assert slide(scene, rig) < 0.01


def test_the_command_names_what_is_wrong_and_takes_a_mapping(scene, rig, tmp_path, capsys):
    horse, bird, out, pairs = (str(tmp_path / name) for name in ("horse.blend", "bird.blend", "out.glb", "map.json"))
    export(scene, rig, horse)
    scene = new_file()
    export(scene, add_animal(scene, "bird"), bird)
    pose = tmp_path / "pose.bvh"
    pose.write_text("ROOT a\n{\nOFFSET 0 1 0\nCHANNELS 1 Xrotation\n}\nMOTION\nFrames: 1\nFrame Time: 0.1\n0\n")
    for arguments, words in (
        ([str(pose), "--rig", horse], "one pose and no motion"),
        ([horse, "--rig", bird, "--save-mapping", pairs], 'Front Left Leg, Front Right Leg of "horse.blend"'),
        ([horse, "--rig", horse, "--action", "Run"], 'no action named "Run"'),
        ([bird, "--rig", horse], "bird.blend: has no action"),
        ([horse, "--rig", horse, "--path", "Road"], 'no curve object "Road"'),
        ([horse, "--rig", horse, "--reduce", "0"], "not a percentage"),
        ([horse, "--rig", horse, "--out", horse], "overwrite an input"),
    ):
        assert main(["retarget", "--out", out, *arguments]) == 2
        assert words in capsys.readouterr().err
    assert json.loads((tmp_path / "map.json").read_text())["parts"]["Left Leg"] == "Hind Left Leg"
    assert main(["retarget", horse, "--rig", bird, "--mapping", pairs, "--out", out]) == 0
    scene = new_file()
    assert np.ptp(played(scene, import_rig(scene, out))[1][:, 0, 1]) > 0.1
