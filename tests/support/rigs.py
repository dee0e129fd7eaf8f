"""A generated clip in the scene, and a small rig with every kind of channel."""

import bpy
import clips
import numpy as np

from footfall import api
from footfall.engine.core import jobs
from footfall.engine.io.pictures import write_picture
from footfall.engine.rig import kinematics
from footfall.scene.common import actions
from footfall.scene.rig.controls import motion_curves
from footfall.scene.rig.sampling import sample_motion

ODD = 'Bein "ü".L'


def write_masks(folder, masks):
    for number, mask in enumerate(masks, 1):
        write_picture(folder / f"{number}.png", mask.view(np.uint8) * 255)
    return folder


def analysed(scene, folder, *gait):
    """Import the silhouettes of a generated clip and analyse them; returns the key frames."""
    write_masks(folder, clips.clip(*gait).masks)
    api.load_footage(scene, folder, fps=30)
    return [key + 1 for key in api.analyze(scene, masks=folder).keys]


def odd_rig(scene):
    """No animal: a bone for each rotation mode, an IK chain with its target, and custom properties."""
    rig = api.settings(scene).rig = bpy.data.objects.new("Odd", bpy.data.armatures.new("Odd"))
    scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for number, name in enumerate(("quaternion", ODD, "axis", "upper", "lower", "target")):
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = (0, number, 0.1 * (name == "lower")), (0, number + 1, 0.1 * (name == "upper"))
    rig.data.edit_bones["lower"].parent = rig.data.edit_bones["upper"]
    bpy.ops.object.mode_set(mode="OBJECT")
    bones = rig.pose.bones
    bones[ODD].rotation_mode, bones["axis"].rotation_mode = "ZXY", "AXIS_ANGLE"
    ik = bones["lower"].constraints.new("IK")
    ik.target, ik.subtarget, ik.chain_count = rig, "target", 2
    bones[ODD]['a"b'], bones[ODD]["switch"] = 0.0, 0
    return rig


def pose_truly(scene, rig, truth, frames):
    """An action with the generated clip's true poses on those scene frames."""
    motion = kinematics.sample(truth.motion, np.array(frames) - 1.0)
    return actions.write_action("True", rig, jobs.run(motion_curves(scene, rig, motion, np.array(frames))))


def joint_error(scene, rig, truth):
    """The mean distance of the rig's joints from the generated clip's, in percent of the height."""
    found = jobs.run(sample_motion(scene, rig, np.arange(len(truth.motion)) + 1))
    order = [truth.motion.skeleton.names.index(name) for name in found.skeleton.names]
    apart = kinematics.to_world(found)[1] - kinematics.to_world(truth.motion)[1][:, order]
    return 100 * np.linalg.norm(apart - apart.mean(axis=1, keepdims=True), axis=-1).mean() / truth.body.anatomy.height
