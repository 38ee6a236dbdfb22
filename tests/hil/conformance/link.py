"""A link to a scripted board, in simulated time."""

import heapq
import itertools

from ehgw_hil.conformance.exam import Exam, examine
from ehgw_hil.conformance.link import BoardMessage

MOTE, SLOT_S, TRANSIT_S = "m01", 2.0, 0.01


class SimulatedLink:
    def __init__(self):
        self.now_s, self.board, self._heard = 0.0, None, None
        self._events, self._order = [], itertools.count()

    def later(self, delay_s, event):
        """`event` may return a message for the examiner."""
        heapq.heappush(self._events, (self.now_s + delay_s, next(self._order), event))

    def publish(self, kind, payload):
        self.later(TRANSIT_S, lambda: BoardMessage(kind, payload, self.now_s))

    def monotonic_s(self):
        return self.now_s

    def send(self, kind, payload):
        self.later(TRANSIT_S, lambda: self.board.hear(kind, payload))

    def peek(self, until_s):
        while not self._heard and self._events and self._events[0][0] <= until_s:
            self.now_s, _, event = heapq.heappop(self._events)
            self._heard = event()
        if not self._heard:
            self.now_s = until_s
        return self._heard

    def receive(self, until_s):
        heard, self._heard = self.peek(until_s), None
        return heard

    def examine(self, board, control=None, samples=16):
        self.board = board
        return examine(self, Exam(MOTE, control, SLOT_S, samples, patience_s=30.0), lambda _: None)


def broken(checks):
    return [result.name for result in checks if result.failure]
