"""What earlier releases stored still opens whole. The files in formats/ never change; a new version adds one."""

from pathlib import Path

import bpy
import clips
import library_samples
import numpy as np
import pytest
from rigs import joint_error

from footfall import api
from footfall.engine import api as engine_api
from footfall.engine.core.jobs import run
from footfall.engine.io.markers import write_trc
from footfall.engine.io.pictures import write_picture
from footfall.engine.library import store
from footfall.scene.fit import fit_inputs, fit_result
from footfall.scene.footage import analysis, camera, drawings
from footfall.scene.footage.current import footage_of
from footfall.scene.herd import herd_store
from footfall.scene.library import library_marks
from footfall.scene.poses import examples, key_markers
from footfall.scene.properties.library import marks_of

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def stored_scene(scene, tmp_path):
    """Saved by Blender 4.2: a generated gallop, analysed, fitted and baked, and a herd. Its footage is gone."""
    bpy.ops.wm.open_mainfile(filepath=str(FORMATS / "scene-1.blend"))
    own = api.settings(bpy.context.scene).footage
    own.path, own.relative_path = str(tmp_path / "gone" / Path(own.path).name), ""  # whatever this machine has there
    return bpy.context.scene


def test_a_scene_of_version_1(stored_scene):
    scene = stored_scene
    rig, drawing = api.settings(scene).rig, drawings.drawing_of(scene)
    assert drawing.box and [stroke.kind for stroke in drawing.strokes] == ["remove"]
    assert analysis.cycle_of(scene).main.stride_frames == pytest.approx(10, rel=0.05)
    assert len(key_markers.frames(scene)) == 4 and len(camera.view_of(scene).scales) == 26
    assert len(examples.keyed_frames(scene)) >= 4 and examples.posed_frames(scene, rig) == []
    assert fit_result.result_of(scene).mean_iou > 0.7 and len(api.get_anatomy(rig)["limbs"]) == 4
    assert len(herd_store.active_herd(scene).snapshots) == 6
    assert api.bake(scene).name == "Horse Gait", "the unedited bake was not recognised"
    assert joint_error(scene, rig, clips.clip("gallop", 26, 10.0)) < 8


@pytest.mark.parametrize("name", [None, "renamed"], ids=["moved", "renamed"])
@pytest.mark.parametrize("old_folder", ["/gone/", "D:\\shots\\"], ids=["posix", "windows"])
def test_all_work_outlives_a_move_of_the_footage(stored_scene, tmp_path, old_folder, name):
    scene, own = stored_scene, api.settings(stored_scene)
    fit_result.correct_fit(scene, fit_result.result_of(scene).names[-1], (30, 40))
    library_marks.mark_frame(scene, 2, {"head": (5, 6)})

    def work():
        fit, drawing = fit_result.result_of(scene), drawings.drawing_of(scene)
        pins = run(fit_inputs.guides_of(scene, own.rig)).pins
        return fit.mean_iou, analysis.cycle_of(scene).keys, drawing.box, drawing.strokes, pins, len(marks_of(scene))

    before, old_name = work(), Path(own.footage.path).name
    own.footage.path = old_folder + old_name
    assert all(before) and work() == before and not bpy.ops.footfall.auto_pose.poll()
    width, height = footage_of(scene).size
    for frame in range(26):
        write_picture(tmp_path / (name or old_name) / f"{frame}.png", np.zeros((height, width), np.uint8))
    bpy.ops.footfall.relink_footage(filepath=str(tmp_path / (name or "")))
    assert work() == before and bpy.ops.footfall.auto_pose.poll()


def test_legs_are_swapped_without_the_footage(stored_scene):
    before = fit_result.result_of(stored_scene).points(3)
    bpy.ops.footfall.swap_legs(pair="FORE")
    assert np.abs(fit_result.result_of(stored_scene).points(3) - before).max() > 1


def test_a_bake_joins_a_library_under_the_gait_of_its_contacts(stored_scene, tmp_path):
    scene = stored_scene
    api.open_library(scene, tmp_path / "own.fflib")
    bpy.ops.footfall.library_add_action()
    found = api.find_contacts(scene, api.settings(scene).rig).name
    assert [clip.gait for clip in store.load(tmp_path / "own.fflib").clips] == [found] and found != "unknown"


def test_a_library_of_version_1(tmp_path):
    write_trc(tmp_path / "query.trc", library_samples.newcomer("trot"))
    query = engine_api.read_query(str(tmp_path / "query.trc"), engine_api.Reading())
    assert engine_api.recognize(str(FORMATS / "library-1.fflib"), query).gait == "trot"
