"""Make the pictures in docs/images again, by clicking through Try Demo in the installed extension.

python scripts/make_pictures.py BLENDER

Needs the test environment, Xvfb and ImageMagick. The same file is then played inside Blender, from `steps`.
"""

import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_SCREEN = (1100, 720)
_OPEN = ("silhouette", "keys", "bake", "finish", "loop")
_VIEWPORT, _SIDEBAR = "1100x610+0+78", "280x{}+820+{}"
_CROPS = {
    "start": _SIDEBAR.format(150, 82),
    "playing": _VIEWPORT,
    "silhouette": _VIEWPORT,
    "posing": _VIEWPORT,
    "loop": _SIDEBAR.format(450, 82),
}


def steps(ui: Any) -> Iterator[None]:
    import bpy

    states = runpy.run_path(str(ROOT / "tests" / "window" / "states.py"))
    module = states["module"]
    states["unfold"](lambda panel: panel.__name__.removeprefix("FOOTFALL_PT_") in _OPEN)
    bpy.data.batch_remove(bpy.data.objects)
    with ui.context():
        bpy.ops.screen.screen_full_area()
    yield from ui.open_sidebar()
    ui.area.spaces.active.overlay.show_text = ui.area.spaces.active.overlay.show_cursor = False
    yield from ui.screenshot("start")

    yield from ui.click("footfall.try_demo")
    yield from ui.idle()
    scene = ui.window.scene
    rig, keys = scene.footfall.rig, module("scene.poses.key_markers").frames(scene)
    with ui.context():
        bpy.ops.screen.animation_cancel(restore_frame=False)
    scene.frame_set(keys[0])
    yield from ui.screenshot("playing")
    _write_stride(module, scene, keys[0], ui.folder / "result.gif")

    yield from ui.click("footfall.go_to_key")
    yield from ui.idle()
    assert rig.mode == "POSE"
    yield from ui.screenshot("posing")

    with ui.context():
        bpy.ops.object.mode_set(mode="OBJECT")
    for part in (rig, *rig.children):
        part.hide_set(True)
    yield from ui.click("footfall.draw_stroke")
    fitted = module("scene.fit.fit_result").result_of(scene)
    tail = [row for row, name in enumerate(fitted.names) if name.startswith("tail")][-2:]
    pixels = fitted.points(scene.frame_current - 1)[tail]
    with ui.context():
        ends = module("scene.footage.camera").pixels_to_region(bpy.context, pixels)
    yield from ui.drag(*ends)
    yield from ui.idle()
    yield from ui.screenshot("silhouette")

    sidebar = ui.region("UI")
    for _ in range(30):
        yield from ui.event("WHEELDOWNMOUSE", "PRESS", (sidebar.x + 5, sidebar.y + 300))
    yield from ui.screenshot("loop")


def _write_stride(module: Any, scene: Any, first: int, path: Path) -> None:
    phase, whole = module("scene.footage.analysis").cycle_of(scene).phase, (scene.frame_start, scene.frame_end)
    scene.frame_start, scene.frame_end = first, int(abs(phase - phase[first - 1] - 1).argmin())
    module("engine.core.jobs").run(
        module("scene.animation.preview").write_preview(scene, scene.footfall.rig, str(path))
    )
    scene.frame_start, scene.frame_end = whole


def save(shots: Path) -> None:
    images = ROOT / "docs" / "images"
    images.mkdir(exist_ok=True)
    for name, crop in _CROPS.items():
        cut = [str(shots / f"{name}.png"), "-crop", crop, "+repage", "-strip"]
        subprocess.run(
            ["convert", *cut, "-define", "webp:method=6", "-quality", "88", images / f"{name}.webp"], check=True
        )
    frames, palette = [str(shots / "result.gif"), "-coalesce", "+dither"], shots / "palette.png"
    subprocess.run(["convert", *frames, "-append", "-colors", "100", "-unique-colors", palette], check=True)
    subprocess.run(["convert", *frames, "-remap", palette, images / "result.gif"], check=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    install = runpy.run_path(str(ROOT / "tests" / "support" / "installed.py"))["_install"]
    play = runpy.run_path(str(ROOT / "tests" / "window" / "launch.py"))["play"]
    with tempfile.TemporaryDirectory() as folder:
        installed = install(sys.argv[1], Path(folder))
        outcome, output = play(installed.blender, Path(__file__).resolve(), folder, installed.environment, _SCREEN)
        if outcome != "ok":
            sys.exit(f"{output}\n{outcome}")
        save(Path(folder))


if __name__ == "__main__":
    main()
