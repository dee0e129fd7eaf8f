"""Starts Blender in a window on a virtual screen and plays a script through driver.py."""

import os
import subprocess
from pathlib import Path


def play(blender, script, folder, environment=None, size=(1400, 1300), timeout=420):
    """Returns "ok" or a traceback, and Blender's output. Screenshots end up in `folder` as PNG files."""
    folder = Path(folder)
    (folder / "outcome").unlink(missing_ok=True)
    screen = ["-screen", "0", f"{size[0]}x{size[1]}x24", "-fbdir", folder, "-nolisten", "tcp", "-ac", "-nocursor"]
    with subprocess.Popen(["Xvfb", "-displayfd", "1", *screen], stdout=subprocess.PIPE, text=True) as server:
        try:
            window = ["--window-geometry", "0", "0", *map(str, size), "--enable-event-simulate"]
            finished = subprocess.run(
                [blender, *window, "--python", Path(__file__).with_name("driver.py"), "--", script, folder],
                env={**os.environ, **(environment or {}), "DISPLAY": f":{server.stdout.readline().strip()}"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=timeout,
            )
        finally:
            server.terminate()
    for shot in folder.glob("*.xwd"):
        subprocess.run(["convert", shot, shot.with_suffix(".png")], check=True)
        shot.unlink()
    outcome = folder / "outcome"
    return outcome.read_text() if outcome.exists() else "Blender closed early", finished.stdout
