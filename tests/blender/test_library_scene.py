import numpy as np
import pytest
from library_samples import filmed, library, newcomer, skeletal, write_tracks

from footfall.engine.core import codec, jobs
from footfall.engine.io.pictures import write_picture
from footfall.engine.io.take import ENDS
from footfall.engine.library import store
from footfall.engine.library.root_frame import root_frame_of
from footfall.engine.library.takes import take_of
from footfall.engine.synthetic.clips import write_clip
from footfall.engine.vision.request import Request


@pytest.fixture
def ops(scene, tmp_path):
    import bpy

    scene.render.fps = 40
    store.save(tmp_path / "lib.fflib", library())
    bpy.ops.footfall.open_library(filepath=str(tmp_path / "lib.fflib"))
    return bpy.ops.footfall


def played(scene):
    from footfall.scene.library.library import read_action

    rig = scene.footfall.rig
    return jobs.run(read_action(scene, rig, rig.animation_data.action))


def through_codec(job):
    """Run a job as a button does: every argument and result must survive the trip to the child process."""
    import typing

    answer = None
    try:
        while True:
            request, answer = job.send(answer), None
            if isinstance(request, jobs.Call):
                hints = typing.get_type_hints(request.function)
                sent = {name: codec.loads(hints[name], codec.dumps(value)) for name, value in request.arguments.items()}
                answer = codec.loads(hints["return"], codec.dumps(request.function(**sent)))
    except StopIteration as finished:
        return finished.value


def test_the_users_own_actions_make_a_library(scene, ops, tmp_path):
    from footfall.scene.common import actions
    from footfall.scene.library import library as scene_library
    from footfall.scene.rig import controls

    ops.open_library(filepath=str(tmp_path / "own"))
    ops.add_animal()
    rig, own = scene.footfall.rig, scene.footfall.library
    assert not ops.recognize.poll()
    for name, take in (("My Walk", skeletal("walk", seconds=1.125)), ("My Trot", skeletal("trot", seconds=0.725))):
        actions.bake(rig, name, jobs.run(controls.motion_curves(scene, rig, take.motion, 1 + np.arange(len(take)))))
    ops.library_add_action(all=True)
    assert sorted((clip.subject, clip.gait) for clip in own.clips) == [("Horse", "trot"), ("Horse", "walk")]
    assert through_codec(scene_library.recognize(scene)).per_frame == ("trot",) * 29
    assert own.answer.startswith("Trot")
    assert through_codec(scene_library.search(scene))[0].name == own.hits[0].name == "My Trot"
    ops.library_use(hit=True)
    assert rig.animation_data.action.name.startswith("My Trot ")
    ops.library_remove()
    assert len(own.clips) == len(store.load(tmp_path / "own.fflib").clips) == 1


def test_a_preview_moves_and_leaves_nothing_behind(scene, ops):
    import bpy

    for _ in range(2):
        ops.library_use(preview=True)
    places = []
    for frame in (1, 20):
        scene.frame_set(frame)
        mesh = scene.footfall.library.preview.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        places.append(np.array([vertex.co for vertex in mesh.vertices]))
    assert np.abs(places[0] - places[1]).max() > 0.2
    ops.hide_preview()
    assert len(bpy.data.objects) + len(bpy.data.meshes) + len(bpy.data.actions) == 0


def test_tracks_land_on_the_rig_and_a_keyframed_speed_is_followed(scene, ops, tmp_path):
    from footfall.scene.library import library as scene_library

    ops.add_animal()
    own = scene.footfall.library
    own.source, own.file, own.reading.fps = "FILE", write_tracks(tmp_path / "t.csv", filmed(newcomer("trot"))), 40
    through_codec(scene_library.reconstruct(scene))
    own.source, scene.frame_end = "ACTION", 120
    ops.recognize()
    assert own.answer == "Trot, on 100% of the frames"
    observed = scene.footfall.rig.animation_data.action
    for frame, own.speed in ((20, 2.4), (100, 3.4)):
        own.keyframe_insert("speed", frame=frame)
    through_codec(scene_library.change_speed(scene))
    speed = root_frame_of(played(scene)).speed
    assert (speed[10], speed[110]) == pytest.approx((2.4, 3.4), rel=0.12)
    assert own.action == observed != scene.footfall.rig.animation_data.action


@pytest.mark.parametrize("source", ["MARKS", "MARKERS"])
def test_points_on_the_footage_become_an_action_on_their_frames(scene, ops, tmp_path, source):
    import bpy

    from footfall.scene.library.library_marks import mark_frame

    clip = write_clip(tmp_path / "trot.mp4", "trot", 26, (320, 180))
    pixels = clip.view.project(take_of(clip.body, clip.motion, "").at(*ENDS), np.arange(26))
    ops.import_footage(filepath=str(tmp_path / "trot.mp4"))
    ops.add_animal()
    own = scene.footfall.library
    own.source = source
    assert not ops.reconstruct.poll()
    if source == "MARKS":
        for frame in range(5, 27, 7):
            mark_frame(scene, frame, dict(zip(ENDS, pixels[frame - 1], strict=True)))
    else:
        own.markers = bpy.data.movieclips.load(str(tmp_path / "trot.mp4"))
        for role, path in zip(ENDS, pixels.swapaxes(0, 1), strict=True):
            track = own.markers.tracking.tracks.new(name=role.replace("_", " ").title(), frame=5)
            for frame in range(5, 27):
                track.markers.insert_frame(frame, co=path[frame - 1] / (320, -180) + (0, 1))
    ops.recognize()
    assert own.answer.startswith("Trot")
    ops.reconstruct()
    assert scene.footfall.rig.animation_data.action.frame_range[:] == (5, 26)


def test_the_fit_supplies_head_and_feet(scene, ops, tmp_path):
    from footfall.scene.footage.silhouettes import apply_request
    from footfall.scene.library.library import read_query

    clip = write_clip(tmp_path / "trot.mp4", "trot", 50, (240, 136))
    for frame, mask in enumerate(clip.masks):
        write_picture(tmp_path / "masks" / f"{frame:03}.png", 255 * mask.astype(np.uint8))
    ops.import_footage(filepath=str(tmp_path / "trot.mp4"))
    ops.add_animal()
    apply_request(scene, Request(masks=str(tmp_path / "masks")))
    ops.auto_pose()
    scene.footfall.library.source = "FIT"
    assert jobs.run(read_query(scene))[1].observations.roles == ENDS
    ops.recognize()
    assert scene.footfall.library.answer.startswith("Trot")


def test_a_bad_file_leaves_the_library_as_it_was(scene, ops, tmp_path):
    before = (tmp_path / "lib.fflib").read_bytes()
    (tmp_path / "bad.trc").write_text("nonsense")
    with pytest.raises(RuntimeError, match="not a TRC file"):
        ops.library_add_files(filepath=str(tmp_path / "bad.trc"))
    assert (len(scene.footfall.library.clips), (tmp_path / "lib.fflib").read_bytes()) == (6, before)
