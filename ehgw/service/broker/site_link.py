"""The link to the site's own broker, which also holds the site: its status, its heartbeat and its will.

Each session is two connections. The first only listens, under a client id of its own and with no will, so
that it cannot disturb a gateway that runs the site already. If none does, the second takes the site.
"""

import time
from collections.abc import Iterable, Set

from ehgw.service.broker import causes
from ehgw.service.broker.connection import Connection, Received
from ehgw.service.broker.heartbeat import Heartbeat
from ehgw.service.broker.link import Link
from ehgw.service.broker.lookout import Lookout
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.broker.pump import pump_until
from ehgw.service.broker.taboos import Taboos, Trial
from ehgw.service.faults import Fault
from ehgw.wire.messages import Publish
from ehgw.wire.topics import Topics

STALL_S = 1.0
"""A broker that has not acknowledged what we sent this long ago is sent only what it is to retain."""

_FAREWELL_S = 2.0


class SiteLink(Link):
    def __init__(self, broker: Endpoint, topics: Topics) -> None:
        super().__init__(broker, f"ehgw-{topics.site}")
        self.heartbeat, self._lookout = Heartbeat(topics), Lookout()
        self.ready = False
        """Online, and the broker keeps up. Only `tend` changes it, so what is charged for is sent."""
        self._topics, self._taboos = topics, Taboos(self.heartbeat.topics)
        self._unused_topic = f"ehgw/{topics.site}/ping"
        self._claiming = self._watching = False
        """The connection is the second; or it is the first, and has subscribed."""
        self._looked = False
        """The broker has just admitted a first connection."""
        self._refusals = 0

    @property
    def stands_by(self) -> bool:
        return self._lookout.rival is not None

    @property
    def faults(self) -> list[Fault]:
        found = super().faults
        if self.online and not self.ready:
            found = [causes.silent(self.broker)]
        elif self.online and self.heartbeat.path_is_shut and Trial.HEARTBEAT not in self._taboos:
            found = found or [causes.denied(self.broker, self.heartbeat.topics[0])]
        elif self._watching and self._lookout.wait_s:
            found = [causes.rival(self.broker, self._topics.site, self._lookout.rival)]
        if Trial.SIZE in self._taboos:
            found.append(causes.too_large(self.broker, self._taboos.refused_bytes, hung_up=True))
        elif self.heartbeat.lost_bytes:
            found.append(causes.too_large(self.broker, self.heartbeat.lost_bytes, hung_up=False))
        if Trial.RETAIN in self._taboos:
            found.append(causes.no_retain(self.broker))
        return found

    def tend(self, messages: list[Received]) -> list[Received]:
        now_s = time.monotonic()
        messages = [message for message in messages if not self._is_for_the_link(message, now_s)]
        if self.connection and self._watching and not self.connection.open_pings:
            self._claim_if_free(now_s)
        super().tend([])
        self.ready = bool(self.online and self.connection and self.connection.lag_s(now_s) < STALL_S)
        if self.ready and self.connection and not self.connection.open_pings:
            self._keep_up(self.connection, now_s)
        return messages

    def send(self, messages: Iterable[Publish]) -> None:
        if self.connection and self.online:
            self._publish(self.connection, [each for each in messages if self.ready or each.retain])

    def close(self) -> None:
        """Say `offline`. If the broker does not listen, the will says it."""
        if (connection := self.connection) and self.online:
            self._publish(connection, [self._status("offline")])
            connection.ping(self._unused_topic)
            pump_until(connection, lambda: not connection.open_pings, _FAREWELL_S)
            if connection.open_pings:
                return
        super().close()

    def _dial(self) -> Connection:
        if not self._claiming:
            return Connection(self.broker, f"{self._client_id}-{self.heartbeat.gateway}")
        return Connection(self.broker, self._client_id, will=self._taboos.admit(self._status("offline")))

    def _subscriptions(self) -> Set[str]:
        if self._claiming:
            return self._filters | {self.heartbeat.topics[0]}
        return {self._topics.status, self._topics.estimate, *self.heartbeat.topics}

    def _on_subscribed(self, connection: Connection, monotonic_s: float) -> None:
        if self._claiming:
            super()._on_subscribed(connection, monotonic_s)
            self.heartbeat.begin(monotonic_s)
            self._publish(connection, [self._status("online")])
        elif not self._watching:
            self._watching = self._looked = True
            self._lookout.begin(monotonic_s, status_is_kept=Trial.RETAIN not in self._taboos)
            connection.ping(self._unused_topic)  # its answer follows the retained status

    def _lose(self, connection: Connection, fault: Fault, monotonic_s: float) -> None:
        # The will is the first retained message, and a broker that has just let us listen may hang up on it.
        fair_trial = self._claiming and (self._looked or connection.accepted)
        if fair_trial and self._taboos.session_ended(monotonic_s, hung_up=connection.hung_up):
            fault = causes.hung_up(self.broker)
        super()._lose(connection, fault, monotonic_s)
        # A broker may admit the gateway only under its usual client id, so that is tried after two refusals.
        refused = connection.reached and not (self._claiming or self._watching or self.stands_by)
        self._refusals = self._refusals + 1 if refused else 0
        self._claiming, self._watching, self._looked = self._refusals > 1, False, False

    def _claim_if_free(self, monotonic_s: float) -> None:
        if self._lookout.is_free(monotonic_s):
            super().close()
            self._claiming, self._watching = True, False

    def _is_for_the_link(self, message: Received, monotonic_s: float) -> bool:
        topic = message.topic
        if topic in self.heartbeat.topics:
            beat = None if message.retained else self.heartbeat.hear(topic, message.payload)
            if beat and (not self.online or beat.held_s > self.heartbeat.held_s(monotonic_s)):
                self._lookout.saw_rival(monotonic_s, beat.host)
                self._give_way()
            return True
        if not self._claiming and topic == self._topics.status:
            self._lookout.saw_status(message.payload == b"online")
        elif not self._claiming and topic == self._topics.estimate and not message.retained:
            self._lookout.saw_rival(monotonic_s, None)
        return not self._claiming

    def _give_way(self) -> None:
        if self._claiming:
            super().close()
            self._claiming = False

    def _keep_up(self, connection: Connection, monotonic_s: float) -> None:
        """With nothing outstanding, so that each new kind of message is tried alone."""
        self._taboos.all_passed()
        self._taboos.tend(monotonic_s)
        self._publish(connection, self.heartbeat.due(monotonic_s, self._taboos.largest_bytes))

    def _publish(self, connection: Connection, messages: list[Publish]) -> None:
        on_trial = self._taboos.on_trial
        for message in messages:
            if admitted := self._taboos.admit(message):
                connection.publish(admitted)
        if messages and (self._taboos.on_trial != on_trial or not connection.open_pings):
            connection.ping(self._unused_topic)

    def _status(self, word: str) -> Publish:
        return Publish(self._topics.status, word.encode(), retain=True)
