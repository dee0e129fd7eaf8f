"""Leads the open scene through the states that the panels have to draw. Each generator yields a state's name."""

import importlib
import sys
from pathlib import Path

import bpy


def module(name):
    """One of Footfall's modules, whether it runs from a checkout or as an installed extension."""
    package = next(key for key in sys.modules if key.rpartition(".")[2] == "footfall")
    return importlib.import_module(f"{package}.{name}")


def panels():
    """Parents come before their sub-panels."""
    folder = Path(module("panels").__file__).parent
    classes = [
        cls for path in sorted(folder.glob("*.py")) for cls in getattr(module(f"panels.{path.stem}"), "CLASSES", ())
    ]
    return [cls for cls in classes if issubclass(cls, bpy.types.Panel)]


def unfold(wanted):
    """Open the panels that `wanted(class)` accepts and fold the others. Call it before the sidebar is first drawn."""
    for cls in reversed(panels()):
        bpy.utils.unregister_class(cls)
    for cls in panels():
        options = set(getattr(cls, "bl_options", ())) - {"DEFAULT_CLOSED"}
        cls.bl_options = options if wanted(cls) or "HIDE_HEADER" in options else {"DEFAULT_CLOSED"}
        bpy.utils.register_class(cls)


def film(path, gait, frames, **options):
    """Import a generated clip, with its true masks in place of the slower search for them."""
    clip = module("engine.synthetic.clips").write_clip(path, gait, frames, (256, 144), **options)
    masks = path.with_suffix("")
    masks.mkdir(exist_ok=True)
    for frame, mask in enumerate(clip.masks):
        module("engine.io.pictures").write_picture(masks / f"{frame:03}.png", mask.astype("uint8") * 255)
    bpy.ops.footfall.import_footage(filepath=str(path))
    own = bpy.context.scene.footfall.silhouette
    own.method, own.masks = "masks", str(masks)


def plate(path):
    """Six poses of a gallop side by side, dark on white."""
    import numpy as np

    clip = module("engine.synthetic.clips").make_clip("gallop", 6, (160, 112), stride_frames=6)
    module("engine.io.pictures").write_picture(path, np.hstack(~clip.masks).astype("uint8") * 255)
    return str(path)


def working_states(folder):
    ops, own = bpy.ops.footfall, bpy.context.scene.footfall
    yield "empty"
    film(folder / "jump.mp4", "gallop", 12, stride_frames=40)
    yield "footage"
    ops.add_animal()
    ops.analyze()
    yield "no-gait"
    film(folder / "walk.mp4", "walk", 48, stride_frames=16)
    ops.analyze()
    yield "walk"
    ops.animate_rig()
    ops.find_contacts()
    ops.find_anatomy()
    own.retarget.source = own.rig
    ops.match_parts()
    ops.open_library(filepath=str(folder / "gaits.fflib"))
    ops.library_add_action()
    ops.library_search()
    ops.herd_load(filepath=plate(folder / "plate.png"))
    yield "baked"
    own.finish.reduce = own.bake.limit_weights = own.silhouette.use_range = True
    own.finish.in_place, own.finish.loop_from, own.retarget.kind = False, "CHOSEN", "FILE"
    own.library.source, own.silhouette.method, own.poses.plot = "MARKS", "key", "WEIGHTS"
    job = module("scene.common.running").Running((step for step in ()), "Animate Rig")
    job.meter.fraction, job.text = 0.4, "Finding silhouettes"
    picture = module("engine.synthetic.clips").make_clip("gallop", 1, (160, 112)).masks[0].astype("uint8") * 255
    job.glimpse = module("engine.core.progress").Glimpse(picture, "Following this")
    yield "working"
    job.close()


def broken_states(folder):
    """They follow `working_states`."""
    own = bpy.context.scene.footfall
    (folder / "walk.mp4").rename(folder / "moved.mp4")
    yield "missing-footage"
    (folder / "moved.mp4").rename(folder / "walk.mp4")
    own.version += 1
    yield "newer"
    own.version -= 1
    own.poses.analysis = own.fit.result = own.herd.pictures[0].stored = own.poses.analysis[:400]
    own.library.followed = own.silhouette.drawings = "damaged"
    yield "damaged"
    own.footage.stored = own.footage.view = "damaged"
    yield "damaged-footage"
    bpy.ops.footfall.discard_damaged()
    bpy.data.objects.remove(own.rig)
    yield "deleted-rig"
