"""A queue of future events, run in the order of their times."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVarTuple

_Arguments = TypeVarTuple("_Arguments")


class EventQueue:
    """Takes actions with their times, and calls them as time is let pass."""

    def __init__(self) -> None:
        self.now_s = 0.0
        """The time of the event that is happening, or that happened last."""
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()

    @property
    def next_due_s(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def at(self, time_s: float, action: Callable[[*_Arguments], None], *arguments: *_Arguments) -> None:
        heapq.heappush(self._events, (max(time_s, self.now_s), next(self._order), action, arguments))

    def run_until(self, time_s: float) -> None:
        events = self._events
        while events and events[0][0] <= time_s:
            self.now_s, _, action, arguments = heapq.heappop(events)
            action(*arguments)
