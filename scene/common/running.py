"""Drives a job in short slices, with its engine calls in a child process. One job runs at a time."""

import contextlib
import importlib
import time
from collections.abc import Callable, Mapping
from typing import Any

import bpy

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Call, Job, Note, Step
from ...engine.core.meter import Meter, time_text
from ...engine.core.progress import Glimpse

_SLICE_SECONDS = 0.05
_IDLE_SECONDS = 90.0  # for which a child waits for the next button, before it gives its memory back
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


_idle: list[Any] = []  # at most one child


def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


def release_idle_child() -> None:
    if bpy.app.timers.is_registered(_close_idle):
        bpy.app.timers.unregister(_close_idle)
    _close_idle()


def _ready_child() -> Any:
    from ...engine.core.child import Child

    waiting = _idle.pop() if _idle and _idle[0].is_alive() else None
    release_idle_child()
    return waiting or Child()


class Running:
    """`stages` is the plan of a `Meter`: a stage is the name of an engine function, or the text of a `Step`."""

    current: "Running | None" = None

    def __init__(self, job: Job[Any], label: str, stages: Mapping[str, float] | None = None) -> None:
        self.label, self.text, self.meter = label, "Starting", Meter(stages or {})
        self.notes: list[str] = []
        self.result: Any = None
        self.stopped_because = ""
        self.child: Any = None
        self.glimpse: Glimpse | None = None
        self.show_rough: Callable[[], None] | None = None  # called once the rig has a rough gait to play
        self.take_draft: Callable[[bytes], Job[None]] | None = None  # a job to do with a call's first draft
        self._drafting: Job[None] | None = None
        self._awaited = ""  # the function that the child is running
        self._job = _after_imports(job)
        Running.current = self

    @property
    def status(self) -> str:
        left = self.meter.seconds_left()
        return self.text if left is None else f"{self.text}, {time_text(left)} left"

    def advance(self) -> bool:
        """Work for a moment. True once the job is done; after a failure or the end it has been closed."""
        try:
            self._work(time.monotonic() + _SLICE_SECONDS)
        except StopIteration as finished:
            self.result = finished.value
            self._spare_child()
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
        self.child = self.child or _ready_child()  # it starts up while Blender loads its own libraries
        answer = None
        if self._awaited:
            done = self.child.done()
            fraction, self.text = self.child.progress() or (0.0, self.text)
            self.glimpse = self.child.glimpse() or self.glimpse
            self.meter.report(self._awaited, 1.0 if done else fraction)
            if not done:
                self._use_draft(deadline)
                return
            self._drop_draft()
            answer, self._awaited = self.child.result(), ""
        while True:
            request, answer = self._job.send(answer), None
            if isinstance(request, Call):
                self.child.start(request, drafts=self.take_draft is not None)
                self._awaited = request.function.__name__
                return
            if isinstance(request, Note):
                self.notes.append(request.text)
                continue
            self.text = request.text
            self.meter.report(request.text, request.fraction)
            if time.monotonic() > deadline:
                return

    def _use_draft(self, deadline: float) -> None:
        """Its job goes on here while the child works. Its warnings are left to the finished result."""
        if self.take_draft and (draft := self.child.draft()):
            self._drafting, self.take_draft = self.take_draft(draft), None
        for _ in self._drafting or ():
            if time.monotonic() > deadline:
                return

    def _drop_draft(self) -> None:
        drafting, self._drafting = self._drafting, None
        if drafting:
            with contextlib.suppress(ReferenceError):
                drafting.close()

    def _spare_child(self) -> None:
        """One button often follows another, and starting a child takes a second."""
        if self.child and not bpy.app.background:
            _idle.append(self.child)
            self.child = None
            bpy.app.timers.register(_close_idle, first_interval=_IDLE_SECONDS, persistent=True)

    def close(self, because: str = "") -> None:
        self.stopped_because = self.stopped_because or because
        if Running.current is self:
            Running.current = None
        if self.child:
            self.child.close()
            self.child = None
        self._drop_draft()
        with contextlib.suppress(ReferenceError):  # what the job wants to restore may have been deleted
            self._job.close()
