"""What a library holds. World space, Z up, metres."""

from dataclasses import dataclass

from ..io.take import Take

LEAST_CONFIDENCE = 0.3  # a tracked point below it counts as a gap


@dataclass(frozen=True)
class LibraryClip:
    """A labelled take. `speed` is in metres a second; None means that each stride's own is measured."""

    name: str
    subject: str
    gait: str
    speed: float | None
    take: Take


@dataclass(frozen=True)
class Library:
    clips: tuple[LibraryClip, ...] = ()

    @property
    def gaits(self) -> tuple[str, ...]:
        return tuple(sorted({clip.gait for clip in self.clips}))

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(sorted({clip.subject for clip in self.clips}))

    def without(self, subject: str) -> "Library":
        return Library(tuple(clip for clip in self.clips if clip.subject != subject))
