"""Runs one `Call` in a child process, so that Blender's window stays alive. They talk through a temporary folder."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import typing
from pathlib import Path
from typing import Any

from . import codec
from .errors import FootfallError, describe
from .files import cache_folder
from .jobs import Call
from .libraries import explained_imports
from .processes import wait_for_parent

# As an extension the package has a name that only Blender can import, so the child loads it from its folder.
_BOOTSTRAP = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("footfall", sys.argv[1])
sys.modules["footfall"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["footfall"])
from footfall.engine.core.child import serve
serve(*sys.argv[2:])
"""


class Child:
    """Starts at once. Poll `done`, read `progress`, take `result`, and always `close`."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self._progress: tuple[float, str] | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="footfall-"))
        # Not in the folder: Windows could not remove it while it is open, but removes this one by itself.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        module = call.function.__module__.rpartition(".engine.")[2]
        package = Path(__file__).parents[2] / "__init__.py"
        try:
            arguments = {name: codec.dumps(value) for name, value in call.arguments.items()}
            for name, data in arguments.items():
                (self._folder / f"{name}.argument").write_bytes(data)
            self.process = subprocess.Popen(
                [
                    sys.executable,
                    "-B",
                    "-P",
                    "-c",
                    _BOOTSTRAP,
                    package,
                    self._folder,
                    module,
                    call.function.__name__,
                    str(os.getpid()),
                ],
                env={
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                    "FOOTFALL_CACHE": str(cache_folder()),
                },
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except BaseException:
            self._log.close()
            shutil.rmtree(self._folder, ignore_errors=True)
            raise

    def done(self) -> bool:
        return self.process.poll() is not None

    def progress(self) -> tuple[float, str] | None:
        try:
            fraction, text = json.loads((self._folder / "progress").read_bytes())
            self._progress = (fraction, text)
        except (OSError, ValueError):
            pass  # not written yet, or being written
        return self._progress

    def result(self) -> Any:
        if (error := self._folder / "error").exists():
            raise FootfallError(error.read_text("utf-8", "replace"))
        if self.process.returncode != 0:
            self._log.seek(0)
            print(self._log.read().decode("utf-8", "replace"), file=sys.stderr)
            raise FootfallError(
                f"The background process stopped early (code {self.process.returncode}), and nothing was changed. "
                "Check that memory is not running out, see the system console, and try again."
            )
        kind = typing.get_type_hints(self._call.function)["return"]
        return codec.loads(kind, (self._folder / "result").read_bytes())

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._log.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def serve(folder_name: str, module: str, name: str, parent: str) -> None:
    """The child's side."""
    folder, last_report = Path(folder_name), 0.0
    threading.Thread(target=_end_with, args=(int(parent), folder), daemon=True).start()

    def report(fraction: float, text: str) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > 0.05:
            last_report = time.monotonic()
            (folder / "progress").write_text(json.dumps([float(fraction), text]))

    try:
        with explained_imports():
            function = getattr(importlib.import_module(f"..{module}", __package__), name)
            hints = typing.get_type_hints(function)
            files = folder.glob("*.argument")
            arguments = {file.stem: codec.loads(hints[file.stem], file.read_bytes()) for file in files}
            (folder / "result").write_bytes(codec.dumps(Call(function, arguments).run(report)))
    except (FootfallError, OSError) as error:
        traceback.print_exc()
        (folder / "error").write_text(describe(error), "utf-8", "replace")


def _end_with(parent: int, folder: Path) -> None:
    """If Blender crashes or is killed, nobody else will stop the work or remove its folder."""
    wait_for_parent(parent)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
