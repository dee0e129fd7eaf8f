"""A scratch scene in which copies of objects are evaluated, so that the user's stay as they are and no mesh deforms."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.jobs import Job, Step
from ..rig.armature import matrices, rest_channels, split_bone_path
from . import compat
from .operations import editing


class Stage:
    def __init__(self) -> None:
        self.scene: Any = bpy.data.scenes.new("Footfall Stage")
        self.made: list[Any] = [self.scene]

    def own_copy(self, original: Any) -> Any:
        """A copy of a data-block that can be edited freely; that of a library override would be an override too."""
        copy = original.copy()
        if copy.override_library:
            copy = copy.make_local(clear_liboverride=True)
        self.made.append(copy)
        return copy

    def copy(self, original: Any) -> Any:
        copy = self.own_copy(original)
        copy.hide_viewport = False
        self.scene.collection.objects.link(copy)
        return copy

    def copy_rig(self, rig: Any) -> Any:
        """A copy of a rig at its rest place, with copies of the objects that both steer it and hang from it."""
        copy = self.copy(rig)
        copy.data = self.own_copy(rig.data)
        copy.data.animation_data_clear()
        copy.data.pose_position = "POSE"
        for channel, values in rest_channels(rig).items():
            setattr(copy, channel, values)
        copies = {rig: copy}

        def redirect(holder: Any, field: str) -> None:
            target = getattr(holder, field, None)
            if isinstance(target, bpy.types.Object) and target != copy:
                if target not in copies:
                    copies[target] = self.copy(target)
                    for link in (*copies[target].constraints, *copies[target].modifiers):
                        redirect(link, "target")
                        redirect(link, "object")
                    redirect(copies[target], "parent")
                kept = holder.matrix_parent_inverse.copy() if field == "parent" else None
                setattr(holder, field, copies[target])
                if kept:
                    holder.matrix_parent_inverse = kept

        for bone in copy.pose.bones:
            bone.custom_shape = None
            for constraint in bone.constraints:
                redirect(constraint, "target")
                redirect(constraint, "pole_target")
        return copy

    @contextmanager
    def only(self, copy: Any, bones: set[str]) -> Iterator[Any]:
        """A further copy of a copied rig that is quick to evaluate: it has just `bones`, and its switches are fixed."""
        evaluated, pruned = self.evaluated(copy, 0), self.copy(copy)
        pruned.data = self.own_copy(copy.data)
        try:
            _fix_switches(pruned, evaluated, bones)
            self.scene.collection.objects.unlink(copy)
            # Blender complains about a missing target even if its constraint is off, so those stay, bare.
            named = {target for name in bones for target in _target_names(pruned.pose.bones[name])}
            for name in (named - bones).intersection(pruned.pose.bones.keys()):
                for constraint in list(pruned.pose.bones[name].constraints):
                    pruned.pose.bones[name].constraints.remove(constraint)
            with editing(self.scene, pruned) as edit_bones:
                for bone in [bone for bone in edit_bones if bone.name not in bones and bone.name not in named]:
                    edit_bones.remove(bone)
            yield pruned
        finally:
            with suppress(ReferenceError):
                self.made.remove(pruned)
                bpy.data.objects.remove(pruned)
                self.scene.collection.objects.link(copy)

    def evaluated(self, copy: Any, frame: float) -> Any:
        whole = int(np.floor(frame))
        self.scene.frame_set(whole, subframe=float(frame - whole))
        return copy.evaluated_get(self.scene.view_layers[0].depsgraph)

    def poses(self, copy: Any, bones: Iterable[str], frames: Array, text: str) -> Job[tuple[Array, Array]]:
        """The poses (T, B, 4, 4) of the named bones of a copied rig, and its world matrices (T, 4, 4)."""
        place = {name: index for index, name in enumerate(copy.pose.bones.keys())}
        chosen = [place[name] for name in bones]
        poses, worlds = np.empty((len(frames), len(chosen), 4, 4)), np.empty((len(frames), 4, 4))
        for row, frame in enumerate(frames):
            posed = self.evaluated(copy, frame)
            poses[row], worlds[row] = matrices(posed.pose.bones, "matrix")[chosen], posed.matrix_world
            if row % 8 == 7:
                yield Step(row / len(frames), text)
        return poses, worlds


def _fix_switches(rig: Any, evaluated: Any, bones: set[str]) -> None:
    """Drop the drivers of other bones than `bones`, and replace those that read only custom properties by values."""
    for fcurve in list(rig.animation_data.drivers):
        name, channel = split_bone_path(fcurve.data_path)
        read = [target.data_path for variable in fcurve.driver.variables for target in variable.targets]
        switch = channel.startswith(".constraints[") and channel.endswith((".influence", ".mute", ".weight"))
        if name in bones and switch and fcurve.is_valid and read and all(path.endswith('"]') for path in read):
            owner, _, field = fcurve.data_path.rpartition(".")
            with suppress(ValueError):  # its constraint is gone
                setattr(rig.path_resolve(owner), field, evaluated.path_resolve(fcurve.data_path))
        elif name in bones or not name:
            continue
        rig.animation_data.drivers.remove(fcurve)


def _target_names(bone: Any) -> list[str]:
    links = [link for constraint in bone.constraints for link in (constraint, *getattr(constraint, "targets", ()))]
    return [getattr(link, field, "") for link in links for field in ("subtarget", "pole_subtarget", "space_subtarget")]


def play_alone(copy: Any, action: Any) -> None:
    """Let a copy play `action`, or nothing, at full strength and without the NLA."""
    data = copy.animation_data or copy.animation_data_create()
    data.use_tweak_mode, data.use_nla = False, False
    data.action_influence, data.action_blend_type, data.action_extrapolation = 1.0, "REPLACE", "HOLD"
    compat.assign_action(copy, action)


@contextmanager
def stage(like: Any = None) -> Iterator[Stage]:
    """A stage with the frame rate of the scene `like`. All that was made on it is removed afterwards."""
    opened = Stage()
    try:
        if like:
            opened.scene.render.fps, opened.scene.render.fps_base = like.render.fps, like.render.fps_base
        yield opened
    finally:
        with suppress(ReferenceError):  # undo took it away already
            bpy.data.scenes.remove(opened.scene)
            bpy.data.batch_remove(opened.made[1:])
