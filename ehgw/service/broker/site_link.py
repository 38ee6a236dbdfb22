"""The link to the site's own broker, which also holds the site: its status, its heartbeat and its will.

Each session is two connections. The first only listens, under a client id of its own and with no will, so
that it cannot disturb a gateway that runs the site already. If none does, the second takes the site.
"""

import time
from collections.abc import Iterable, Set
from enum import Enum, auto

from ehgw.service.broker import causes
from ehgw.service.broker.connection import BrokerMessage, MqttConnection
from ehgw.service.broker.heartbeat import Heartbeat
from ehgw.service.broker.link import Link
from ehgw.service.broker.lookout import Lookout
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.broker.pump import pump_until
from ehgw.service.broker.taboos import Risk, Taboos
from ehgw.service.faults import Fault
from ehgw.wire.messages import Publish
from ehgw.wire.topics import Topics

STALL_S = 1.0
"""A broker that has not acknowledged what we sent this long ago is sent only what it is to retain."""

_FAREWELL_S = 2.0


class _Stage(Enum):
    KNOCKING = auto()
    """The first connection is on its way."""
    LISTENING = auto()
    HOLDING = auto()
    """The second is on its way, or online."""


class SiteLink(Link):
    def __init__(self, broker: Endpoint, topics: Topics) -> None:
        super().__init__(broker, f"ehgw-{topics.site}")
        self.heartbeat, self._lookout = Heartbeat(topics), Lookout()
        self.ready = False
        """Online, and the broker keeps up. Only `tend` changes it, so what is charged for is sent."""
        self._topics, self._taboos = topics, Taboos(self.heartbeat.topics)
        self._unused_topic = f"ehgw/{topics.site}/ping"
        self._stage = _Stage.KNOCKING
        self._refusals = 0
        """Of first connections, in a row."""

    @property
    def stands_by(self) -> bool:
        return self._lookout.rival is not None

    @property
    def faults(self) -> list[Fault]:
        found = super().faults
        if self.online and not self.ready:
            found = [causes.silent(self.broker)]
        elif self.online and self.heartbeat.path_is_shut and Risk.HEARTBEAT not in self._taboos:
            found = found or [causes.denied(self.broker, self.heartbeat.topics[0])]
        elif self._stage is _Stage.LISTENING and self._lookout.wait_s:
            found = [causes.rival(self.broker, self._topics.site, self._lookout.rival)]
        if Risk.SIZE in self._taboos:
            found.append(causes.too_large(self.broker, self._taboos.refused_bytes, hung_up=True))
        elif self.heartbeat.lost_bytes:
            found.append(causes.too_large(self.broker, self.heartbeat.lost_bytes, hung_up=False))
        if Risk.RETAIN in self._taboos:
            found.append(causes.no_retain(self.broker))
        return found

    def tend(self, messages: list[BrokerMessage]) -> list[BrokerMessage]:
        now_s = time.monotonic()
        messages = [message for message in messages if not self._is_for_the_link(message, now_s)]
        if self.connection and self._stage is _Stage.LISTENING and not self.connection.open_pings:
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

    def _dial(self) -> MqttConnection:
        if self._stage is not _Stage.HOLDING:
            return MqttConnection(self.broker, f"{self._client_id}-{self.heartbeat.gateway}")
        return MqttConnection(self.broker, self._client_id, will=self._taboos.admit(self._status("offline")))

    def _subscriptions(self) -> Set[str]:
        if self._stage is _Stage.HOLDING:
            return self._filters | {self.heartbeat.topics[0]}
        return {self._topics.status, self._topics.estimate, *self.heartbeat.topics}

    def _on_subscribed(self, connection: MqttConnection, monotonic_s: float) -> None:
        if self._stage is _Stage.HOLDING:
            super()._on_subscribed(connection, monotonic_s)
            self.heartbeat.begin(monotonic_s)
            self._publish(connection, [self._status("online")])
        elif self._stage is _Stage.KNOCKING:
            self._stage, self._refusals = _Stage.LISTENING, 0
            self._lookout.begin(monotonic_s, status_is_kept=Risk.RETAIN not in self._taboos)
            connection.ping(self._unused_topic)  # its answer follows the retained status

    def _lose(self, connection: MqttConnection, fault: Fault, monotonic_s: float) -> None:
        # The will is the first retained message, and a broker that has just let us listen may hang up on it.
        fair_trial = self._stage is _Stage.HOLDING and (not self._refusals or connection.accepted)
        if fair_trial and self._taboos.session_ended(monotonic_s, hung_up=connection.hung_up):
            fault = causes.hung_up(self.broker)
        super()._lose(connection, fault, monotonic_s)
        # A broker may admit the gateway only under its usual client id, so that is tried after two refusals.
        refused = connection.reached and self._stage is _Stage.KNOCKING and not self.stands_by
        self._refusals = self._refusals + 1 if refused else 0
        self._stage = _Stage.HOLDING if self._refusals > 1 else _Stage.KNOCKING

    def _claim_if_free(self, monotonic_s: float) -> None:
        if self._lookout.is_free(monotonic_s):
            super().close()
            self._stage = _Stage.HOLDING

    def _is_for_the_link(self, message: BrokerMessage, monotonic_s: float) -> bool:
        topic = message.topic
        if topic in self.heartbeat.topics:
            beat = None if message.retained else self.heartbeat.hear(topic, message.payload)
            if beat and (not self.online or beat.held_s > self.heartbeat.held_s(monotonic_s)):
                self._lookout.saw_rival(monotonic_s, beat.host)
                self._give_way()
            return True
        if self._stage is _Stage.HOLDING:
            return False
        if topic == self._topics.status:
            self._lookout.saw_status(message.payload == b"online")
        elif topic == self._topics.estimate and not message.retained:
            self._lookout.saw_rival(monotonic_s, None)
        return True

    def _give_way(self) -> None:
        if self._stage is _Stage.HOLDING:
            super().close()
            self._stage = _Stage.KNOCKING

    def _keep_up(self, connection: MqttConnection, monotonic_s: float) -> None:
        """With nothing outstanding, so that each new kind of message is tried alone."""
        self._taboos.all_passed()
        self._taboos.tend(monotonic_s)
        self._publish(connection, self.heartbeat.due(monotonic_s, self._taboos.largest_bytes))

    def _publish(self, connection: MqttConnection, messages: list[Publish]) -> None:
        on_trial = self._taboos.on_trial
        for message in messages:
            if admitted := self._taboos.admit(message):
                connection.publish(admitted)
        if messages and (self._taboos.on_trial != on_trial or not connection.open_pings):
            connection.ping(self._unused_topic)

    def _status(self, word: str) -> Publish:
        return Publish(self._topics.status, word.encode(), retain=True)
