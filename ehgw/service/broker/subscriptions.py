"""Subscribes to all that the gateway needs to hear, but for senders that are shut out for flooding."""

from collections.abc import Collection, Set

from ehgw.gateway.cycle import Gateway
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import STRANGERS, Throttle
from ehgw.service.broker.brokers import Brokers
from ehgw.service.system.logs import Warnings


class Subscriptions:
    def __init__(self, brokers: Brokers, other_topics: Collection[str]) -> None:
        self._brokers, self._other_topics, self._warnings = brokers, other_topics, Warnings()
        self._site: Site | None = None
        self._muted: Set[str] = frozenset()

    def follow(self, gateway: Gateway, throttle: Throttle, monotonic_s: float) -> None:
        site, muted = gateway.site, throttle.muted(monotonic_s)
        if site is self._site and muted == self._muted:
            return
        for sender in muted - self._muted:
            self._warnings.warn("shut out a flood", sender=sender, seconds=throttle.mute_s)
        self._site, self._muted = site, muted

        own = [mote for row, mote in enumerate(site.motes) if row not in site.devices]
        by_name = STRANGERS in muted or not muted.isdisjoint(site.index)
        motes = [mote for mote in own if mote not in muted] if by_name else ["+"]
        filters = {
            kind: {site.topics.mote(mote, kind) for mote in motes} for kind in ("energy", "samples", "uplink")
        }
        needed = {broker: set(topics) - muted for broker, topics in gateway.device_filters.items()}
        # An ACL that was written for commanded motes need not know of uplinks.
        needed_kinds = ["energy", "samples"] * bool(site.commanded.any())
        needed_kinds += ["uplink"] * (len(own) > int(site.commanded.sum()))
        needed.setdefault(None, set()).update(*(filters[kind] for kind in needed_kinds))
        self._brokers.listen_to(needed, set(self._other_topics).union(*filters.values()))
