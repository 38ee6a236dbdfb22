"""Shuts a flooding sender out at the broker.

All motes share one connection, so dropping a flood on arrival is not enough: it would still fill the
socket, and the broker would drop other motes' messages. So for a while we subscribe to the others by name.
"""

from ehgw.service.inbox import STRANGERS, Inbox
from ehgw.service.link import Link
from ehgw.service.logs import Warnings

FIRST_MUTE_S = 2.0
LONGEST_MUTE_S = 60.0


class Floodgate:
    def __init__(self, inbox: Inbox, link: Link) -> None:
        self._inbox, self._link, self._warnings = inbox, link, Warnings()
        self._muted: set[str] = set()
        self._mute_s, self._until_s = FIRST_MUTE_S, float("-inf")

    def tend(self, monotonic_s: float) -> None:
        if flooders := self._inbox.take_flooders() - self._muted:
            again = monotonic_s < self._until_s + LONGEST_MUTE_S
            self._mute_s = min(2 * self._mute_s, LONGEST_MUTE_S) if again else FIRST_MUTE_S
            self._until_s = monotonic_s + self._mute_s
            self._muted |= flooders
            self._link.listen_to(mote for mote in self._inbox.site.motes if mote not in self._muted)
            names = sorted("unknown ids" if sender == STRANGERS else sender for sender in flooders)
            self._warnings.warn("shut out a flood", senders=names[:10], seconds=self._mute_s)
        elif self._muted and monotonic_s >= self._until_s:
            self._muted.clear()
            self._link.listen_to(["+"])
