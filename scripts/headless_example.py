"""Footage to a baked action without a window.

With the extension installed:   blender --background --python headless_example.py -- CLIP RIG OUT [POSES]
With the `footfall` package:    python headless_example.py CLIP RIG OUT [POSES]

POSES names an action of the rig whose keyed frames are the examples; without it the rig is posed by fitting.
"""

import importlib
import sys

import bpy


def main(clip: str, rig_file: str, out: str, poses: str = "") -> None:
    # An extension's module name includes the repository that it was installed from.
    extension = next((name for name in bpy.context.preferences.addons.keys() if name.endswith(".footfall")), None)  # noqa: SIM118
    if extension is None:
        importlib.import_module("footfall").register()
    api = importlib.import_module(f"{extension or 'footfall'}.api")

    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    api.load_footage(scene, clip)
    rig = api.settings(scene).rig = api.import_rig(scene, rig_file)
    print(api.analyze(scene).reason)
    if poses:
        api.bake(scene, api.find_action(rig, poses))
    else:
        api.animate_rig(scene)
    api.export(scene, rig, out)


if __name__ == "__main__":
    main(*sys.argv[sys.argv.index("--") + 1 if "--" in sys.argv else 1 :])
