import bpy
import numpy as np
import pytest
from body_rigs import add_leg_ik, bake_and_miss, wiggle

from footfall.engine.core.curves import Curve
from footfall.engine.core.errors import FootfallError
from footfall.engine.core.jobs import run
from footfall.engine.rig.kinematics import to_world
from footfall.scene.common import actions
from footfall.scene.common.document import new_file, scene_fps
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.rig_files import export, find_action, import_rig, rig_actions
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import sample_motion


def census():
    kinds = ("scenes", "objects", "armatures", "meshes", "actions", "materials", "collections")
    return {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds}


def heads(scene, rig, frames, names):
    motion = run(sample_motion(scene, rig, frames))
    return to_world(motion)[1][:, [motion.skeleton.names.index(name) for name in names]]


@pytest.mark.parametrize("suffix", [".blend", ".glb", ".FBX", ".bvh"])
@pytest.mark.parametrize("ik", [False, True])
def test_an_export_plays_the_same_at_another_frame_rate(scene, tmp_path, capfd, suffix, ik):
    rig, scene.render.fps = add_animal(scene), 25
    if ik:
        add_leg_ik(scene, rig)
    rig.rotation_euler.z, rig.scale = 1.0, (1.2,) * 3
    body, name = read_body(rig), rig.name
    bake_and_miss(scene, rig, wiggle(body))
    actions.write_action("Other", rig, still_curves(rig)).use_fake_user = True
    truth, before = heads(scene, rig, 1 + np.arange(6), body.skeleton.names), census()
    bpy.ops.object.mode_set(mode="POSE")
    export(scene, rig, tmp_path / f"out{suffix}")
    assert (census(), rig.mode, bpy.context.scene) == (before, "POSE", scene)
    assert [path.name for path in tmp_path.iterdir()] == [f"out{suffix}"]

    scene = new_file()
    scene.render.fps = 50
    rig = import_rig(scene, tmp_path / f"out{suffix}", retime=True)
    first, last = rig.animation_data.action.frame_range
    assert scene_fps(scene) == 50 and last - first == pytest.approx(10, abs=1e-3)
    assert np.abs(heads(scene, rig, first + 2 * np.arange(6), body.skeleton.names) - truth).max() < 1e-3
    if suffix != ".bvh":
        assert rig.name == name and find_action(rig, "test") == rig.animation_data.action
        assert len(rig_actions(rig)) == (2 if suffix == ".blend" else 1)
        assert read_body(rig).anatomy.height == pytest.approx(body.anatomy.height, rel=0.02)
    assert capfd.readouterr() == ("", "")


def still_curves(rig):
    return [Curve(actions.bone_path(rig.pose.bones[0].name, "location"), 0, "", np.arange(2.0), np.zeros(2))]


@pytest.mark.parametrize("suffix", [".blend", ".glb", ".gltf", ".fbx", ".bvh", ".asf", ".obj"])
def test_bad_files_get_one_line_and_leave_nothing(scene, tmp_path, capfd, suffix):
    path, contents = tmp_path / f"rig{suffix}", [None, b"", b"not a rig\n" * 20]
    rig = add_animal(scene)
    if suffix in (".blend", ".glb", ".fbx"):
        export(scene, rig, path)
        contents.append(path.read_bytes()[:3000])
        path.unlink()
    before = census()
    for content in contents:
        if content is not None:
            path.write_bytes(content)
        with pytest.raises(FootfallError, match=f"rig{suffix}") as raised:
            import_rig(scene, path)
        assert "\n" not in str(raised.value) and census() == before
    assert capfd.readouterr() == ("", "")


def test_no_armature_and_several(scene, tmp_path):
    bpy.ops.mesh.primitive_cube_add()
    export(scene, bpy.context.object, tmp_path / "cube.blend")
    names = [add_animal(scene, kind).name for kind in ("quadruped", "bird")]
    scene.footfall.rig = None
    export(scene, bpy.context.object, tmp_path / "two.blend")
    scene = new_file()
    with pytest.raises(FootfallError, match="no armature"):
        import_rig(scene, tmp_path / "cube.blend")
    with pytest.raises(FootfallError, match=f"several armatures.*{names[1]}"):
        import_rig(scene, tmp_path / "two.blend")
    assert not bpy.data.objects
    bpy.ops.footfall.import_rig(filepath=str(tmp_path / "two.blend"), armature=names[1])
    assert scene.footfall.rig.name == names[1] and len(bpy.data.objects) == len(scene.objects) == 2


def test_export_refuses_what_it_cannot_do(scene, tmp_path):
    rig = add_animal(scene)
    (tmp_path / "file").touch()
    for name, cause in {"a.txt": "kind of file", "a.bvh": "no action", "file/a.glb": "cannot be written"}.items():
        with pytest.raises(FootfallError, match=cause):
            export(scene, rig, tmp_path / name)
    bpy.ops.footfall.export(filepath=str(tmp_path / "rig"), format=".fbx")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "rig.fbx"]


def test_actions_are_found_by_their_plain_names_and_on_their_own_rig(scene, data):
    wolf, cow, raptor = (import_rig(scene, data / "rigs" / f"{name}.glb") for name in ("wolf", "cow", "velociraptor"))
    assert len(rig_actions(wolf)) == len(rig_actions(cow)) == 12
    assert [find_action(rig, "Gallop").frame_range[1] for rig in (wolf, cow)] == pytest.approx([13, 14])
    assert "Velociraptor_Run" in find_action(raptor, "run").name
    with pytest.raises(FootfallError, match=r'no action named "Trot".*Gallop'):
        find_action(wolf, "Trot")
