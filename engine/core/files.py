"""Writing files so that a failure loses nothing."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import FootfallError, describe

PathLike = str | os.PathLike[str]
_host_cache: list[Path] = []


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, with its suffix; it replaces `path` only if the block succeeds."""
    target = Path(path)
    temporary = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".partial-{os.urandom(4).hex()}{target.suffix}")
        yield temporary
        _replace(temporary, target)
    except OSError as error:
        remedy = "Close it in other programs," if isinstance(error, PermissionError) else "Free some space"
        raise FootfallError(
            f"{target}: cannot be written ({error.strerror or error}). {remedy} or choose another place."
        ) from error
    finally:
        if temporary is not None and os.path.lexists(temporary):
            temporary.unlink()


def _replace(source: Path, target: Path) -> None:
    """On Windows a virus scanner or the search index may hold either file for a moment."""
    for seconds in (0.02, 0.1, 0.3) if sys.platform == "win32" else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(seconds)
    return os.replace(source, target)


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise FootfallError(describe(error)) from error


def read_head(path: PathLike) -> bytes:
    """The first bytes, which tell a file's kind."""
    try:
        with open(path, "rb") as file:
            head = file.read(16)
    except OSError as error:
        raise FootfallError(describe(error)) from error
    if head.startswith(b"\0\5\x16\7"):  # macOS keeps a file's attributes in a `._` twin, which other systems list
        name = base_name(os.fspath(path)).removeprefix("._")
        raise FootfallError(f"{path}: holds only the notes that macOS keeps on a file. Choose {name} itself.")
    return head


def write_bytes(path: PathLike, data: bytes) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))


def refuse_overwrite(output: PathLike, *inputs: PathLike | None) -> None:
    """Raise if writing `output` would destroy one of the inputs."""
    for source in inputs:
        if source and os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise FootfallError(f"{output}: the output would overwrite an input. Choose another output name.")


def is_hidden(name: str) -> bool:
    """Whether a folder's listing should pass over it. macOS puts a `._` twin beside each file on a foreign disk."""
    return name.startswith(".") or name == "__MACOSX"


def base_name(path: str) -> str:
    """The last part of a path, which may have been stored on another system."""
    return path.replace("\\", "/").rpartition("/")[2]


@contextmanager
def cache_in(folder: PathLike) -> Iterator[None]:
    """Keep the cache in a folder that the host provides, in place of the system's usual one."""
    _host_cache.append(Path(folder))
    try:
        yield
    finally:
        _host_cache.pop()


def cache_folder() -> Path:
    """Where the model and rebuildable data live; `FOOTFALL_CACHE` overrules it. It may not exist yet."""
    if chosen := os.environ.get("FOOTFALL_CACHE"):
        return Path(chosen)
    if _host_cache:
        return _host_cache[-1]
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or tempfile.gettempdir()) / "footfall"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "footfall"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "footfall"
