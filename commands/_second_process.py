"""A child that finds the silhouettes while Blender loads the rig, and then does whatever needs the frames it holds."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from ..engine.core import jobs
from ..engine.core.child import Child
from ..engine.core.progress import Progress
from ._common import show_progress, warn

T = TypeVar("T")


class SecondProcess:
    """It starts up while Blender does. Always `close`."""

    def __init__(self) -> None:
        self._child: Child | None = Child()

    @contextmanager
    def alongside(self, job: jobs.Job[Any]) -> Iterator[None]:
        """Do a job whose first engine call runs in the child, while the block runs here."""
        with closing(job):
            call, child = _first_call(job), self._child
            if not (call and child):
                self.close()
                yield
                return
            child.start(call)
            yield
            self.run(job, child.wait(show_progress))

    def run(self, job: jobs.Job[T], answer: Any = None) -> T:
        """`run_job`, with its engine calls in the child until that is closed."""
        try:
            return jobs.run(job, show_progress, warn, answer, self._perform)
        finally:
            show_progress(1, "")

    def preload(self, module: str) -> None:
        if self._child:
            self._child.preload(module)

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child = None

    def _perform(self, call: jobs.Call, progress: Progress) -> Any:
        if self._child is None:
            return call.run(progress)
        self._child.start(call)
        return self._child.wait(progress)


def _first_call(job: jobs.Job[Any]) -> jobs.Call | None:
    for request in job:
        if isinstance(request, jobs.Call):
            return request
        if isinstance(request, jobs.Note):
            warn(request.text)
    return None
