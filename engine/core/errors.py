"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class FootfallError(Exception):
    """Bad input. The message is one line: the file or object, the cause, and what to do."""

    def __init__(self, message: str) -> None:
        # What it quotes from a file may hold line breaks, and halves of characters that Blender cannot show.
        super().__init__(" ".join(message.splitlines()).encode("utf-8", "replace").decode())


def refuse(problem: str | None) -> None:
    """Raise if there is a `problem`: the reason, without its full stop, that a disabled button gives."""
    if problem:
        raise FootfallError(f"{problem}.")


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file or object before the message of a `FootfallError` from code that does not know it."""
    try:
        yield
    except FootfallError as error:
        raise FootfallError(f"{source}: {error}") from error


def describe(error: BaseException) -> str:
    """The message to show for a `FootfallError` or for a failure of the file system."""
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the path, its permissions and the free disk space."
    return str(error)
