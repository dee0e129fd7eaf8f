"""Drives a job in short slices, with its engine calls in a child process. One job runs at a time."""

import contextlib
import importlib
import time
from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Call, Job, Note, Step

_SLICE_SECONDS = 0.05
_LIBRARIES = (
    "numpy",
    "cv2",
    "av",
    "scipy",
    "scipy.linalg",
    "scipy.sparse",
    "scipy.special",
    "scipy.sparse.linalg",
    "scipy.ndimage",
    "scipy.spatial",
    "scipy.optimize",
    "scipy.interpolate",
)


def _after_imports(job: Job[Any]) -> Job[Any]:
    """Load the libraries one by one first; together they would hold the window for half a second."""
    with contextlib.closing(job):
        for name in _LIBRARIES:
            yield Step(0.0, "Starting")
            importlib.import_module(name)
        yield Step(0.0, "Starting")
        return (yield from job)


class Running:
    current: "Running | None" = None

    def __init__(self, job: Job[Any], label: str) -> None:
        self.label, self.fraction, self.text = label, 0.0, "Starting"
        self.notes: list[str] = []
        self.result: Any = None
        self.stopped_because = ""
        self.child: Any = None
        self._job = _after_imports(job)
        Running.current = self

    def advance(self) -> bool:
        """Work for a moment. True once the job is done; after a failure or the end it has been closed."""
        try:
            self._work(time.monotonic() + _SLICE_SECONDS)
        except StopIteration as finished:
            self.result = finished.value
            self.close()
            return True
        except ReferenceError as error:
            self.close()
            raise FootfallError(
                f"{self.label} stopped because something that it needs was deleted. Nothing was changed; start again."
            ) from error
        except BaseException:
            self.close()
            raise
        return False

    def _work(self, deadline: float) -> None:
        from ...engine.core.child import Child

        answer = None
        if self.child:
            self.fraction, self.text = self.child.progress() or (self.fraction, self.text)
            if not self.child.done():
                return
            answer = self.child.result()
            self.child.close()
            self.child = None
        while True:
            request, answer = self._job.send(answer), None
            if isinstance(request, Call):
                self.child = Child(request)
                return
            if isinstance(request, Note):
                self.notes.append(request.text)
                continue
            self.fraction, self.text = request.fraction, request.text
            if time.monotonic() > deadline:
                return

    def close(self, because: str = "") -> None:
        self.stopped_because = self.stopped_because or because
        if Running.current is self:
            Running.current = None
        if self.child:
            self.child.close()
            self.child = None
        with contextlib.suppress(ReferenceError):  # what the job wants to restore may have been deleted
            self._job.close()
