"""What earlier releases stored still opens whole. The files in formats/ never change; a new version adds one."""

from pathlib import Path

import bpy
import clips
import library_samples
import pytest
from rigs import joint_error

from footfall import api
from footfall.engine import api as engine_api
from footfall.engine.io.markers import write_trc
from footfall.engine.library import store
from footfall.scene.fit import fit_result
from footfall.scene.footage import analysis, camera, drawings
from footfall.scene.herd import herd_store
from footfall.scene.poses import examples, key_markers

FORMATS = Path(__file__).parents[1] / "formats"


def test_a_scene_of_version_1(scene):
    """Saved by Blender 4.2: a generated gallop, analysed, fitted and baked, and a herd. Its footage is gone."""
    bpy.ops.wm.open_mainfile(filepath=str(FORMATS / "scene-1.blend"))
    scene = bpy.context.scene
    rig, drawing = api.settings(scene).rig, drawings.drawing_of(scene)
    assert drawing.box and [stroke.kind for stroke in drawing.strokes] == ["remove"]
    assert analysis.cycle_of(scene).main.stride_frames == pytest.approx(10, rel=0.05)
    assert len(key_markers.frames(scene)) == 4 and len(camera.view_of(scene).scales) == 26
    assert len(examples.keyed_frames(scene)) >= 4 and examples.posed_frames(scene, rig) == []
    assert fit_result.result_of(scene).mean_iou > 0.7 and len(api.get_anatomy(rig)["limbs"]) == 4
    assert len(herd_store.active_herd(scene).snapshots) == 6
    assert api.bake(scene).name == "Horse Gait", "the unedited bake was not recognised"
    assert joint_error(scene, rig, clips.clip("gallop", 26, 10.0)) < 8


def test_a_bake_joins_a_library_under_the_gait_of_its_contacts(scene, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(FORMATS / "scene-1.blend"))
    scene = bpy.context.scene
    api.open_library(scene, tmp_path / "own.fflib")
    bpy.ops.footfall.library_add_action()
    found = api.find_contacts(scene, api.settings(scene).rig).name
    assert [clip.gait for clip in store.load(tmp_path / "own.fflib").clips] == [found] and found != "unknown"


def test_a_library_of_version_1(tmp_path):
    write_trc(tmp_path / "query.trc", library_samples.newcomer("trot"))
    query = engine_api.read_query(str(tmp_path / "query.trc"), engine_api.Reading())
    assert engine_api.recognize(str(FORMATS / "library-1.fflib"), query).gait == "trot"
