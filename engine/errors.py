"""The one error that users are meant to see."""


class FootfallError(Exception):
    """Bad input. The message is one line: the file or object, the cause, and what to do."""


def describe(error: BaseException) -> str:
    """The message to show for a `FootfallError` or for a failure of the file system."""
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the path, its permissions and the free disk space."
    return str(error)
