"""Whatever happens in the middle of a long job, the user's work stays whole and the message says what happened."""

import os
import shutil
import signal
import time
from pathlib import Path

import bpy
import clips
import herd_pictures
import numpy as np
import pytest
import rigs

from footfall import api
from footfall.commands._common import empty_scene
from footfall.engine.core import jobs
from footfall.engine.core.errors import FootfallError
from footfall.engine.core.files import cache_folder
from footfall.engine.core.progress import silent
from footfall.scene.animation import bake
from footfall.scene.animation.finish import finish_action
from footfall.scene.common import actions
from footfall.scene.common.running import Running
from footfall.scene.fit import fit
from footfall.scene.footage import analysis, camera, footage
from footfall.scene.footage.current import footage_of
from footfall.scene.herd import herds
from footfall.scene.library import library
from footfall.scene.poses import examples, key_markers
from footfall.scene.rig import retarget

resource = pytest.importorskip("resource")
SHORT = ("gallop", 26, 10.0)
_answers = {}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A file with analysed footage, a posed rig, an action of the user's own, a herd and a library."""
    folder, scene = tmp_path_factory.mktemp("faults"), empty_scene()
    keys, rig = rigs.analysed(scene, folder / "clip", *SHORT), api.add_animal(scene)
    examples.use(scene, rig, rigs.pose_truly(scene, rig, clips.clip(*SHORT), keys))
    mine = rigs.pose_truly(scene, rig, clips.clip(*SHORT), range(1, 27))
    mine.name, mine.use_fake_user = "Mine", True
    api.load_herd(scene, herd_pictures.write(folder / "herd.png", herd_pictures.cells("gallop", np.arange(6) / 6)))
    api.open_library(scene, shutil.copy(Path(__file__).parents[1] / "formats" / "library-1.fflib", folder))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "work.blend"), copy=True)
    return folder / "work.blend"


@pytest.fixture
def work(saved):
    bpy.ops.wm.open_mainfile(filepath=str(saved))
    yield bpy.context.scene
    assert Running.current is None


def analyse_again(scene):
    shutil.rmtree(cache_folder() / "analyses", ignore_errors=True)
    api.settings(scene).poses.analysed_options = ""
    return analysis.analyze(scene)


def retarget_mine(scene):
    rig = api.settings(scene).rig
    source = yield from retarget.rig_source(scene, rig, bpy.data.actions["Mine"])
    return (yield from retarget.apply_source(scene, rig, source, "Copy"))


JOBS = {
    "import": lambda scene: footage.load_footage(scene, footage_of(scene).path),
    "analyze": analyse_again,
    "bake": bake.bake,
    "animate": bake.animate_rig,
    "track": fit.track,
    "finish": lambda scene: finish_action(scene, api.settings(scene).rig, bpy.data.actions["Mine"], loop=True),
    "retarget": retarget_mine,
    "herd": herds.bake_loop,
    "library": lambda scene: library.use_stretch(scene, "a trot", 1, 30),
}


def interrupted(name, job, fault):
    """The job with `fault` striking at its last engine call. Engine results are computed once for all tests."""
    calls, answer = 0, None
    try:
        while True:
            request, answer = job.send(answer), None
            if isinstance(request, jobs.Call):
                calls += 1
                if (name, calls) not in _answers:
                    _answers[name, calls] = request.run(silent)
                answer = _answers[name, calls]
                if fault and (name, calls + 1) not in _answers:
                    fault, _ = None, fault()
                    yield jobs.Step(0.5, "Struck")
    except StopIteration as finished:
        return finished.value
    finally:
        job.close()


def rehearse(name, saved):
    if (name, 1) not in _answers:
        jobs.run(interrupted(name, JOBS[name](bpy.context.scene), None), warn=lambda _: None)
        bpy.ops.wm.open_mainfile(filepath=str(saved))
    return bpy.context.scene


def state(scene):
    rig = api.settings(scene).rig
    return (
        sorted(actions.curves_digest(action, rig) for action in bpy.data.actions),
        [sorted(block.name for block in kind) for kind in (bpy.data.objects, bpy.data.scenes, bpy.data.armatures)],
        (rig.animation_data.action.name, key_markers.frames(scene), scene.frame_start, scene.frame_end),
    )


def finish(running):
    while not running.advance():
        time.sleep(0.01)


@pytest.mark.parametrize("name", JOBS)
def test_cancelling_leaves_the_scene_as_it_was(work, saved, name):
    scene = rehearse(name, saved)
    before, job = state(scene), interrupted(name, JOBS[name](scene), lambda: None)
    next(job)
    job.close()
    assert state(scene) == before


FAULTS = {
    "delete rig": lambda scene: bpy.data.objects.remove(api.settings(scene).rig),
    "delete camera": lambda scene: bpy.data.objects.remove(camera.footage_camera(scene)),
    "delete poses": lambda scene: bpy.data.actions.remove(bpy.data.actions["True"]),
    "rename all": lambda scene: [
        setattr(block, "name", f'"ü {block.name}') for block in (*scene.objects, bpy.data.actions["True"])
    ],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", JOBS)
def test_deleting_or_renaming_ends_in_a_result_or_a_message(work, saved, name, fault):
    scene = rehearse(name, saved)
    mine = actions.curves_digest(bpy.data.actions["Mine"], None)
    try:
        finish(Running(interrupted(name, JOBS[name](scene), lambda: FAULTS[fault](scene)), name))
    except FootfallError as error:
        assert "deleted" in str(error) and fault in ("delete rig", "delete poses")
        assert not any(map(actions.bake_name, bpy.data.actions))
    assert actions.curves_digest(bpy.data.actions["Mine"], None) == mine and len(bpy.data.scenes) == 1


def start_with_child(scene):
    running = Running(analyse_again(scene), "Analysis")
    while running.child is None:
        running.advance()
    return running, running.child.process


def test_a_killed_child_is_reported(work):
    before, (running, child) = state(work), start_with_child(work)
    child.kill()
    with pytest.raises(FootfallError, match="background process stopped"):
        finish(running)
    assert state(work) == before


def test_opening_another_file_stops_the_job_and_its_child(work):
    running, child = start_with_child(work)
    empty_scene()
    assert "another file" in running.stopped_because and child.poll() is not None


def test_undo_stops_the_job_and_its_child(work):
    bpy.ops.ed.undo_push()
    work.frame_end += 1
    bpy.ops.ed.undo_push()
    running, child = start_with_child(work)
    bpy.ops.ed.undo()
    assert "undo" in running.stopped_because and child.poll() is not None


def test_a_job_stays_with_its_scene(work, tmp_path):
    other = bpy.data.scenes.new("Other")
    rigs.analysed(other, tmp_path, "trot", 70, 19.5)
    rig = api.add_animal(other)
    assert not analysis.cycle_of(work).main.symmetric and analysis.cycle_of(other).main.symmetric
    api.bake(work)
    assert camera.footage_camera(work) != camera.footage_camera(other) and not rig.animation_data


def test_a_lost_cache_is_rebuilt(work, tmp_path, monkeypatch):
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path))
    before = analysis.cycle_of(work).phase
    assert jobs.run(analyse_again(work)).phase == pytest.approx(before)


@pytest.mark.parametrize("suffix", ["blend", "glb", "fbx", "bvh"])
def test_a_full_disk_keeps_the_old_file(work, tmp_path, suffix):
    target = tmp_path / f"out.{suffix}"
    target.write_text("old")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    before = state(work)
    try:
        with pytest.raises(FootfallError, match="cannot be written"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (8000, limits[1]))
            api.export(work, api.settings(work).rig, target)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert os.listdir(tmp_path) == [target.name] and target.read_text() == "old" and state(work) == before


def test_a_place_that_cannot_be_written_is_named(work, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FootfallError, match="out.glb: cannot be written"):
        api.export(work, api.settings(work).rig, tmp_path / "file" / "out.glb")


def test_data_of_a_newer_version_is_refused_and_kept(work):
    api.settings(work).version += 1
    stored = api.settings(work).poses.analysis
    with pytest.raises(FootfallError, match="newer Footfall"):
        api.analyze(work)
    assert api.settings(work).poses.analysis == stored and api.settings(work).version == 2
