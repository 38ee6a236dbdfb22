"""All of a site's brokers as one: its own, and any that only devices are on."""

from collections.abc import Callable, Collection, Mapping, Set

from ehgw.service.broker.connection import BrokerMessage
from ehgw.service.broker.link import Link
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.broker.pump import pump
from ehgw.service.broker.site_link import SiteLink
from ehgw.service.faults import Fault
from ehgw.wire.messages import Publish
from ehgw.wire.topics import Topics

Name = str | None
"""A key of `[brokers]`, or None for the site's own."""


class Brokers:
    def __init__(self, endpoints: Mapping[Name, Endpoint], topics: Topics) -> None:
        self.home = SiteLink(endpoints[None], topics)
        # Unique, so that a gateway that stands by ends nobody's session.
        self._client_id = f"ehgw-{topics.site}-{self.home.heartbeat.gateway}"
        self._links: dict[Name, Link] = {None: self.home}
        self._greeted: dict[Link, int] = {}
        self.configure(endpoints)

    @property
    def drained(self) -> bool:
        """Whether the last `take` took all that had arrived."""
        return all(link.connection.drained for link in self._links.values() if link.connection)

    @property
    def faults(self) -> list[Fault]:
        return [fault for link in self._links.values() for fault in link.faults]

    def configure(self, endpoints: Mapping[Name, Endpoint]) -> None:
        """Join and leave brokers for devices. The site's own stays."""
        for name, link in list(self._links.items()):
            if name is not None and link.broker != endpoints.get(name):
                self._greeted.pop(link, None)
                self._links.pop(name).close()
        for name in endpoints.keys() - self._links.keys():
            self._links[name] = Link(endpoints[name], self._client_id)

    def listen_to(self, needed: Mapping[Name, Collection[str]], optional: Set[str]) -> None:
        """Have these subscriptions on each broker, and on the site's own also the `optional` ones."""
        for name, link in self._links.items():
            link.listen_to(set(needed.get(name, ())), optional if name is None else set())

    def take(self, timeout_s: float) -> list[BrokerMessage]:
        """Wait for the network, but no longer than this, and return the messages at hand."""
        connections = {name: link.connection for name, link in self._links.items() if link.connection}
        arrived = dict(zip(connections, pump(list(connections.values()), timeout_s), strict=True))
        return [each for name, link in self._links.items() for each in link.tend(arrived.get(name, []))]

    def send(self, messages: Collection[Publish]) -> None:
        if messages and not self.home.stands_by:
            for name, link in self._links.items():
                link.send([message for message in messages if message.broker == name])

    def greet(self, retained: Callable[[], list[Publish]]) -> None:
        """Give a broker that has just been joined what it is to retain: it may have lost or missed it."""
        for name, link in self._links.items():
            if link.online and self._greeted.get(link) != link.sessions and not self.home.stands_by:
                self._greeted[link] = link.sessions
                link.send([message for message in retained() if message.broker == name])

    def close(self) -> None:
        for link in self._links.values():
            link.close()
