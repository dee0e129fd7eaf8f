"""Exported files as Godot 3 imports and plays them, without a screen."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

PROGRAM = shutil.which("godot3-server")
MISSING = "needs Godot 3: install Debian's godot3-server"


def play(path, folder, steps, fps):
    """`bones` and `clips` of a .glb imported into a new project in `folder`, sampled at `fps` and with no key dropped.

    A clip has `seconds`, `loop`, the `joints` (steps, bones, 3) at even steps short of its end, and its `travel`: the
    place and the front of a character that has followed its root motion twice through.
    """
    folder.mkdir()
    shutil.copy(path, folder / "model.glb")
    shutil.copy(Path(__file__).with_name("godot_play.gd"), folder / "play.gd")
    (folder / "project.godot").write_text("config_version=4\n")
    settings = f'[remap]\nimporter="scene"\n[params]\nanimation/fps={fps}\nanimation/optimizer/enabled=false\n'
    (folder / "model.glb.import").write_text(settings)
    _run_until(folder, ["--editor"], ".import/model.glb-*.md5")
    _run_until(folder, ["--script", "play.gd"], "played.json", STEPS=str(steps))
    return json.loads((folder / "played.json").read_text())


def _run_until(folder, arguments, written, **variables):
    """Debian's build may hang as it quits, so it is ended once it has `written` a file."""
    own = {f"XDG_{kind}_HOME": str(folder.with_name(f"{folder.name}-user")) for kind in ("CONFIG", "DATA", "CACHE")}
    command, log, deadline = [PROGRAM, "--path", folder, *arguments], folder / "log", time.monotonic() + 120
    with (
        log.open("a") as output,
        subprocess.Popen(command, env=os.environ | own | variables, stdout=output, stderr=output) as godot,
    ):
        try:
            while True:
                ended = godot.poll() is not None or time.monotonic() > deadline
                if any(file.stat().st_size for file in folder.glob(written)):
                    return
                assert not ended, log.read_text()[:3000]
                time.sleep(0.05)
        finally:
            godot.kill()
