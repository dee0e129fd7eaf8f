"""Rigs and motions that the body tests and benchmark share."""

import addon_utils
import bpy
import numpy as np

from footfall.engine.core.jobs import run
from footfall.engine.geometry import rotations
from footfall.engine.rig.kinematics import carry, rest_motion, to_world
from footfall.engine.synthetic.animals import gait_motion, make_animal
from footfall.scene.common import actions
from footfall.scene.common.operations import editing, quiet
from footfall.scene.rig.controls import motion_curves
from footfall.scene.rig.retarget import Source, apply_source
from footfall.scene.rig.rigs import read_body


def wiggle(body, frames=6, bend=0.2):
    """The body travelling, turning and bending every part. Knees bend as hinges, and further the way they are bent."""
    anatomy, motion = body.anatomy, rest_motion(body.skeleton, frames)
    random, time = np.random.default_rng(0), 0.3 * np.arange(frames)[:, None]
    along = rotations.normalized(body.skeleton.tails - body.skeleton.heads)

    def wave(size, count=1):
        return size * np.sin(time + random.uniform(0, 6, count))

    for bone in (*anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail):
        motion.rotations[:, bone] = rotations.from_rotvec(wave(0.1, 3))
    for limb in anatomy.limbs:
        for place, bone in enumerate(limb.bones[limb.swing :], limb.swing):
            turn = wave(0.3) * anatomy.left + wave(0.1, 3)
            if limb.kind == "leg" and limb.swing < place < limb.foot:
                turn = (bend + wave(bend)) * rotations.normalized(np.cross(along[limb.bones[place - 1]], along[bone]))
            motion.rotations[:, bone] = rotations.from_rotvec(turn)
    motion.offsets[:, anatomy.root] = wave(0.3 * anatomy.height, 3)
    motion.rotations[:, anatomy.root] = rotations.from_rotvec(wave(0.3, 3) + 0.5 * time * anatomy.up)
    return motion


def main_bones(body):
    anatomy = body.anatomy
    limbs = [bone for limb in anatomy.limbs for bone in limb.bones[limb.swing :]]
    return [*anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail, *limbs]


def probes(body):
    """Bones and the rest points on them that are measured: the main joints, then the limbs' tips."""
    bones, limbs = main_bones(body), body.anatomy.limbs
    points = np.vstack([body.skeleton.heads[bones], [limb.tip for limb in limbs]])
    return np.array(bones + [limb.bones[-1] for limb in limbs]), points


def wanted(body, motion):
    return carry(body.skeleton, *to_world(motion), *probes(body))


def shown(scene, rig, body, frames, rest_world):
    """Where Blender itself has the probes on those frames."""
    bones, points = probes(body)
    names = [body.skeleton.names[bone] for bone in bones]
    rest = np.array([rest_world @ np.array(rig.data.bones[name].matrix_local) for name in names])
    own = np.linalg.inv(rest) @ np.column_stack([points, np.ones(len(points))])[..., None]
    places = []
    for frame in frames:
        scene.frame_set(int(frame), subframe=float(frame % 1))
        places.append((np.array([rig.matrix_world @ rig.pose.bones[name].matrix for name in names]) @ own)[:, :3, 0])
    return np.array(places)


def bake_and_miss(scene, rig, motion, warn=print):
    """Bake a motion. Returns its curves and how far, in heights, the worst joint and the worst tip are off."""
    bpy.context.view_layer.update()
    body, frames, world = read_body(rig), 1 + np.arange(len(motion)), np.array(rig.matrix_world)
    curves = run(motion_curves(scene, rig, motion, frames), warn=warn)
    actions.bake(rig, "Test", curves)
    misses = np.linalg.norm(shown(scene, rig, body, frames, world) - wanted(body, motion), axis=2).max(axis=0)
    tips = len(body.anatomy.limbs)
    return curves, misses[:-tips].max() / body.anatomy.height, misses[-tips:].max() / body.anatomy.height


def scramble(scene, rig, seed=0):
    """Meaningless names and any rolls. Returns the new name of each old one."""
    random = np.random.default_rng(seed)
    old = list(rig.data.bones.keys())
    names = dict(zip(old, (f'b"{number}' for number in random.permutation(len(old))), strict=True))
    for name, new in names.items():
        rig.data.bones[name].name = new
    with editing(scene, rig) as bones:
        for bone in bones:
            bone.roll = random.uniform(-3, 3)
    return names


def add_leg_ik(scene, rig, poles=True, hide_chain=False):
    """Rig each leg as a tutorial does: IK to a free foot control whose rotation the foot copies, and a pole."""
    body = read_body(rig)
    skeleton, legs = body.skeleton, body.anatomy.legs
    with editing(scene, rig) as bones:
        for number, leg in enumerate(legs):
            foot, knee = (bones[skeleton.names[leg.bones[place]]] for place in (leg.foot, leg.foot - 1))
            target, pole = bones.new(f"target{number}"), bones.new(f"pole{number}")
            target.head, target.tail, target.roll = foot.head, foot.tail, foot.roll
            pole.head, pole.tail = np.array(knee.head) + (0, -1, 0), np.array(knee.head) + (0, -1.1, 0)
            target.use_deform = pole.use_deform = False
    for number, leg in enumerate(legs):
        foot, shin = (rig.pose.bones[skeleton.names[leg.bones[place]]] for place in (leg.foot, leg.foot - 1))
        solver, copy = shin.constraints.new("IK"), foot.constraints.new("COPY_ROTATION")
        solver.target, solver.subtarget, solver.chain_count = rig, f"target{number}", leg.foot - leg.swing
        copy.target, copy.subtarget = rig, f"target{number}"
        if poles:
            solver.pole_target, solver.pole_subtarget, solver.pole_angle = rig, f"pole{number}", -1.3
    if hide_chain:
        rig.pose.bones["target0"].custom_shape = bpy.data.objects.new("Shape", None)
        for leg in legs:
            for bone in leg.bones[leg.swing : leg.foot]:
                hidden = rig.data.collections.get("Hidden") or rig.data.collections.new("Hidden")
                hidden.assign(rig.data.bones[skeleton.names[bone]])
                hidden.is_visible = False


def generate_rigify(kind):
    with quiet():
        addon_utils.enable("rigify", default_set=True)
        try:
            getattr(bpy.ops.object, f"armature_{kind}_metarig_add")()
            bpy.ops.pose.rigify_generate()
        finally:
            addon_utils.disable("rigify", default_set=True)
    return bpy.context.object


def walk_onto(scene, rig, gait="walk", frames=24, strides=1, name="Walk"):
    """Retarget the generated horse's gait onto a rig, travelling and with a key a frame. Returns the warnings."""
    motion, notes = gait_motion(make_animal("quadruped"), gait, np.arange(strides * frames + 1) / frames, 24.0), []
    scene.footfall.finish.in_place = scene.footfall.finish.reduce = False
    run(apply_source(scene, rig, Source(make_animal("quadruped"), motion, name, name), name), warn=notes.append)
    return notes


def shown_points(scene, mesh, frame):
    """A mesh's vertices in the world, as Blender shows them."""
    scene.frame_set(frame)
    evaluated = mesh.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([evaluated.matrix_world @ vertex.co for vertex in evaluated.data.vertices])
