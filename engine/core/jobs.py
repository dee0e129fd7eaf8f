"""Long work, written once for buttons, commands and scripts.

A job is a generator. It yields a `Step` between short pieces of work in Blender, and does heavy array work with
`result = yield from call(engine_function, name=value, ...)`. `run` drives it to the end in this process; a button
drives it from a timer, sends each call to a child process, and closes the generator to cancel. So a job changes
the scene only after its last yield, or undoes its changes in a `finally`.
"""

import inspect
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from .leftovers import keeping_leftovers
from .progress import Progress, silent

T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    fraction: float
    text: str


@dataclass(frozen=True)
class Note:
    """A warning for the user; the job goes on."""

    text: str


@dataclass(frozen=True)
class Call:
    """A top-level engine function whose annotated arguments and result `codec` can carry."""

    function: Callable[..., Any]
    arguments: dict[str, Any]

    def run(self, progress: Progress) -> Any:
        if "progress" in inspect.signature(self.function).parameters:
            return self.function(**self.arguments, progress=progress)
        return self.function(**self.arguments)


Job: TypeAlias = Generator[Step | Note | Call, Any, T]


def call(function: Callable[..., T], **arguments: Any) -> Job[T]:
    return (yield Call(function, arguments))


def noting_once(job: Job[T]) -> Job[T]:
    """The job without the warnings that it has given before."""
    answer, given = None, set[str]()
    try:
        while True:
            request, answer = job.send(answer), None
            if not isinstance(request, Note) or request.text not in given:
                answer = yield request
            if isinstance(request, Note):
                given.add(request.text)
    except StopIteration as finished:
        return finished.value
    finally:
        job.close()


@keeping_leftovers()
def run(
    job: Job[T],
    progress: Progress = silent,
    warn: Callable[[str], None] = print,
    answer: Any = None,
    perform: Callable[[Call, Progress], Any] = Call.run,
) -> T:
    """Do a job now and return its result. One that has begun goes on with the `answer` to its last call."""
    try:
        while True:
            request, answer = job.send(answer), None
            if isinstance(request, Call):
                answer = perform(request, progress)
            elif isinstance(request, Note):
                warn(request.text)
            else:
                progress(request.fraction, request.text)
    except StopIteration as finished:
        return finished.value
    finally:
        job.close()
