"""What a gateway sends itself through the broker: it proves the path, and shows who holds the site.

MQTT 3.1.1 hides what an ACL denies, so only a round trip proves access. An ACL that was written before the
topic `heartbeat` existed may deny just that. So a beat that does not return is tried among the motes' own
topics too, and where the ACL lets no topic both in and out, an answered command is the round trip.
"""

import secrets
import socket
from contextlib import suppress
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from ehgw.service.broker.taboos import HARMLESS_BYTES, packet_bytes
from ehgw.wire.messages import Publish
from ehgw.wire.topics import Topics

BEAT_S = 2.0
_MISSED_BEATS = 3
"""So many in a row mean that the path is shut. Counted, not timed, so that a frozen process blames nobody."""
_GROWTH = 1.1
"""A broker may also drop a large message in silence, so a beat is padded when the largest grows so much."""
_PADDED_BEATS_EVERY = 15
"""While they are lost."""
_NO_MOTE = "~gateway"
"""It is no valid id."""


class Beat(BaseModel):
    gateway: Annotated[str, Field(max_length=64)]
    """Random, and new at each start."""
    host: Annotated[str, Field(max_length=255)]
    held_s: float
    """For how long it has held the site."""


def beat_topics(topics: Topics) -> tuple[str, str]:
    return f"ehgw/{topics.site}/heartbeat", topics.mote(_NO_MOTE, "samples")


class Heartbeat:
    def __init__(self, topics: Topics) -> None:
        self.topics, self.gateway = beat_topics(topics), secrets.token_hex(4)
        self._host = socket.gethostname()
        self._held_since_s = self._due_s = 0.0
        self._missed = self._missed_on_first = 0
        self._ever_returned, self._answers = False, 0
        self._proved_bytes = self._padded_bytes = HARMLESS_BYTES
        self._unproved_beats = 0

    @property
    def lost_bytes(self) -> int:
        """The size of padded beats that do not return while plain ones do, or 0."""
        return self._padded_bytes if self._unproved_beats > _MISSED_BEATS else 0

    @property
    def path_is_shut(self) -> bool:
        return self._missed > _MISSED_BEATS and (self._ever_returned or not self._answers)

    def begin(self, monotonic_s: float) -> None:
        """The gateway has taken the site."""
        self._held_since_s = self._due_s = monotonic_s
        self._missed_on_first = self._unproved_beats = 0
        self._proved_bytes = self._padded_bytes = HARMLESS_BYTES

    def held_s(self, monotonic_s: float) -> float:
        return monotonic_s - self._held_since_s

    def due(self, monotonic_s: float, largest_bytes: int) -> list[Publish]:
        """What to publish now, if the site's largest message has this size."""
        if monotonic_s < self._due_s:
            return []
        topics = self.topics if self._missed_on_first else self.topics[:1]
        self._due_s = monotonic_s + BEAT_S
        self._missed += 1
        self._missed_on_first += 1
        beat = Beat(gateway=self.gateway, host=self._host, held_s=round(self.held_s(monotonic_s), 1))
        beats = [Publish(topic, beat.model_dump_json().encode()) for topic in topics]
        return self._padded(beats[0], largest_bytes) + beats

    def hear(self, topic: str, payload: bytes) -> Beat | None:
        """Take a message on one of `topics`, and return it if it is another gateway's beat."""
        with suppress(ValidationError):
            if (beat := Beat.model_validate_json(payload)).gateway != self.gateway:
                return beat
            self._missed, self._ever_returned = 0, True
            if topic == self.topics[0]:
                self._missed_on_first = 0
            if payload.endswith(b" "):
                self._proved_bytes, self._unproved_beats = len(topic) + len(payload), 0
        return None

    def count_answers(self, total: int) -> None:
        """Take the number of commands that have ever been answered."""
        if total > self._answers:
            self._missed, self._answers = 0, total

    def _padded(self, beat: Publish, size: int) -> list[Publish]:
        plain_ones_return = self._missed_on_first == 1 and self._ever_returned
        if size <= _GROWTH * self._proved_bytes or not plain_ones_return:
            return []
        self._unproved_beats += 1
        if self.lost_bytes and self._unproved_beats % _PADDED_BEATS_EVERY:
            return []
        self._padded_bytes = size
        return [Publish(beat.topic, beat.payload + b" " * (size - packet_bytes(beat)))]
