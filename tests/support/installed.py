"""The extension zip, installed in a clean profile of the Blender application that FOOTFALL_BLENDER names."""

import functools
import os
import runpy
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
MODULE = "bl_ext.user_default.footfall"


@dataclass(frozen=True)
class Installed:
    blender: str
    archive: Path
    environment: dict

    def run(self, *arguments):
        """Run Blender in this profile, and return its output. It must succeed."""
        command = [self.blender, *map(str, arguments)]
        done = subprocess.run(
            command, env={**os.environ, **self.environment}, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def python(self, code):
        return self.run("--background", "--python-exit-code", "1", "--python-expr", code)


def install(tmp_path_factory):
    """Builds and installs once in a test run. Skips the calling test without FOOTFALL_BLENDER."""
    named = os.environ.get("FOOTFALL_BLENDER")
    if not named:
        pytest.skip("needs the Blender application: set FOOTFALL_BLENDER to its executable")
    assert shutil.which(named), f"FOOTFALL_BLENDER={named} is no executable"
    return _install(os.path.abspath(shutil.which(named)), tmp_path_factory.getbasetemp() / "installed")


@functools.cache
def _install(blender, folder):
    builder = runpy.run_path(str(ROOT / "scripts" / "build_extension.py"))
    (folder / "profile").mkdir(parents=True, exist_ok=True)
    environment = {
        "BLENDER_USER_RESOURCES": str(folder / "profile"),
        "FOOTFALL_CACHE": str(folder / "cache"),  # empty, so that only the bundled model can be found
        "PYTHONPATH": "",
        "PYTHONNOUSERSITE": "1",
    }
    installed = Installed(blender, builder["build"](builder["own_platform"](), folder), environment)
    installed.run("--command", "extension", "install-file", "--repo", "user_default", "--enable", installed.archive)
    return installed
