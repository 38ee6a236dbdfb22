"""How a long solve tells of its progress, and how it is stopped."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Progress = Callable[[float], None]
"""Takes the share done. It may raise, which ends the solve."""
_T = TypeVar("_T")


def unwatched(share: float) -> None:
    """Progress that nobody follows."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


def tracked(steps: Sequence[_T], progress: Progress) -> Iterator[_T]:
    """The steps, with each reported as done when the next is asked for."""
    for done, step in enumerate(steps, 1):
        yield step
        progress(done / len(steps))


def convergence(gap: float, wanted_gap: float) -> float:
    """A gap to the share done, log(gap) / log(wanted_gap): a solve gains digits at a steady pace."""
    return math.log(min(max(gap, wanted_gap), 1.0)) / math.log(wanted_gap)
