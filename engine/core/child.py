"""Runs one `Call` after another in a child process, so that Blender's window stays alive.

A line on the child's input names the function. All else goes through a temporary folder.
"""

import contextlib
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
from .arrays import Array
from .errors import FootfallError, describe
from .files import cache_folder, write_bytes
from .jobs import Call
from .leftovers import keeping_leftovers
from .libraries import explained_imports
from .processes import ONE_BLAS_THREAD, wait_for_parent
from .progress import Glimpse, Progress, takers, watchers

_PRELOADED = ("cv2", "av", "scipy.ndimage")  # while the first call is on its way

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
    """Starts at once, with a `call` or waiting for one. Poll `done`, read `progress`, take `result`, then `start` the
    next call. Always `close`."""

    def __init__(self, call: Call | None = None) -> None:
        self._progress: tuple[float, str] | None = None
        self._glimpsed = b""
        self._folder = Path(tempfile.mkdtemp(prefix="footfall-"))
        # Not in the folder: Windows could not remove it while it is open, but removes this one by itself.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        package = Path(__file__).parents[2] / "__init__.py"
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._tidy)
            self.process = subprocess.Popen(
                [sys.executable, *_no_bytecode(), "-P", "-c", _BOOTSTRAP, package, self._folder, str(os.getpid())],
                env={
                    **ONE_BLAS_THREAD,
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                    "FOOTFALL_CACHE": str(cache_folder()),
                },
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            on_failure.callback(self.close)
            if call:
                self.start(call)
            on_failure.pop_all()

    def start(self, call: Call, drafts: bool = False) -> None:
        """The call before must be done. It makes `drafts` only if they are wanted."""
        self._call, self._progress = call, None
        for file in list(self._folder.iterdir()):
            file.unlink()
        for name, value in call.arguments.items():
            (self._folder / f"{name}.argument").write_bytes(codec.dumps(value, quickly=True))
        self._tell(call.function.__module__.rpartition(".engine.")[2], call.function.__name__, f"{drafts:d}")

    def preload(self, module: str) -> None:
        """Have it import an engine module, such as "fit.track", while it has nothing else to do."""
        self._tell(module)

    def _tell(self, *words: str) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):  # it has died, which `result` reports
            self.process.stdin.write(f"{' '.join(words)}\n".encode())

    def wait(self, progress: Progress) -> Any:
        """The result of the call that was started, for those who have nothing else to do."""
        while not self.done():
            progress(*self.progress() or (0.0, "Starting"))
            time.sleep(0.005)
        return self.result()

    def is_alive(self) -> bool:
        return self.process.poll() is None

    def done(self) -> bool:
        return (self._folder / "done").exists() or not self.is_alive()

    def glimpse(self) -> Glimpse | None:
        """What the call has shown since the last time."""
        try:
            data = (self._folder / "glimpse").read_bytes()  # it stays: by now it may hold the next one
            if data == self._glimpsed:
                return None
            shown = codec.loads(tuple[Array, str], data)
        except (OSError, FootfallError):
            return None  # not written yet, or being written
        self._glimpsed = data
        return Glimpse(*shown)

    def draft(self) -> bytes | None:
        """What the call has offered, as `codec` data."""
        try:
            return (self._folder / "draft").read_bytes()
        except OSError:
            return None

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
        if not (self._folder / "done").exists():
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
        if self.process.stdin:
            self.process.stdin.close()
        self._tidy()

    def _tidy(self) -> None:
        self._log.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _no_bytecode() -> list[str]:
    """The child may keep what it compiles wherever this process may: much of SciPy is loaded by the child alone."""
    return ["-B"] if sys.dont_write_bytecode else []


@keeping_leftovers()
def serve(folder_name: str, parent: str) -> None:
    """The child's side."""
    folder = Path(folder_name)
    threading.Thread(target=_end_with, args=(int(parent), folder), daemon=True).start()

    def show(glimpse: Glimpse) -> None:
        with contextlib.suppress(OSError):
            (folder / "glimpse").write_bytes(codec.dumps((glimpse.picture, glimpse.caption)))

    def offer(draft: object) -> None:
        with contextlib.suppress(FootfallError):
            write_bytes(folder / "draft", codec.dumps(draft, quickly=True))

    watchers.append(show)
    for library in _PRELOADED:
        _preload(library)
    for line in sys.stdin:
        module, *call = line.split()
        if not call:
            _preload(f"..{module}")
            continue
        name, drafts = call
        takers[:] = [offer] * int(drafts)
        _answer(folder, module, name)
        (folder / "finishing").touch()
        (folder / "finishing").rename(folder / "done")  # closed by now, so that Windows lets the parent remove it
    shutil.rmtree(folder, ignore_errors=True)


def _preload(module: str) -> None:
    with contextlib.suppress(ImportError, OSError):  # a call that needs it explains this
        importlib.import_module(module, __package__)


def _answer(folder: Path, module: str, name: str) -> None:
    last_report = 0.0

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
            (folder / "result").write_bytes(codec.dumps(Call(function, arguments).run(report), quickly=True))
    except (FootfallError, OSError) as error:
        traceback.print_exc()
        (folder / "error").write_text(describe(error), "utf-8", "replace")


def _end_with(parent: int, folder: Path) -> None:
    """If Blender crashes or is killed, nobody else will stop the work or remove its folder."""
    wait_for_parent(parent)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
