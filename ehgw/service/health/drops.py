"""The latest dropped messages and unknown ids, in bounded memory, and what they suggest."""

import threading
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ehgw.gateway.events import Dropped
from ehgw.gateway.site import Site
from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.words.numbers import plural
from ehgw.service.words.text import exact_id, printable, some
from ehgw.wire.messages import Drop
from ehgw.wire.topics import is_id

MAX_UNKNOWN_IDS = 10
_MAX_TEXT = 200
_NAMED = 3
_RECENT_S, _RECENT_SLOTS = 900.0, 3
_REMEDIES = {
    Drop.NOT_JSON: "mend the sender's firmware; `ehgw-hil check-mote` examines it",
    Drop.INVALID: "mend the sender's firmware; `ehgw-hil check-mote` examines it",
    Drop.TOO_LARGE: "have the sender send less at once",
    Drop.FLOOD: "look for a mote that sends in a loop",
    Drop.INTERNAL_ERROR: "this is a bug in ehgw; please report it, with the log",
}
"""Other drops are a lossy network's daily business, or show in a mote's state."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """The latest of some kind of dropped message. Its texts may be anything."""

    topic: str
    detail: str
    monotonic_s: float
    count: int


class RecentDrops:
    """One thread notes. Any may call the other methods, which return copies."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._unknown_ids: dict[str, Sighting] = {}
        self._by_reason: dict[Drop, Sighting] = {}

    def note(self, drop: Dropped, monotonic_s: float) -> None:
        topic, detail = drop.topic[:_MAX_TEXT], drop.detail[:_MAX_TEXT]

        def after(old: Sighting | None) -> Sighting:
            return Sighting(topic, detail, monotonic_s, old.count + 1 if old else 1)

        with self._lock:
            self._by_reason[drop.reason] = after(self._by_reason.get(drop.reason))
            if drop.reason is Drop.UNKNOWN_MOTE:
                name = "".join(topic.split("/")[3:4])  # ehgw/<site>/mote/<id>/<kind>
                self._unknown_ids[name] = after(self._unknown_ids.pop(name, None))
                if len(self._unknown_ids) > MAX_UNKNOWN_IDS:
                    del self._unknown_ids[next(iter(self._unknown_ids))]

    def unknown_ids(self, site: Site) -> dict[str, Sighting]:
        """Newest first, without those that a reload has added since."""
        with self._lock:
            return {
                name: seen for name, seen in reversed(self._unknown_ids.items()) if name not in site.index
            }

    def by_reason(self) -> dict[Drop, Sighting]:
        with self._lock:
            return dict(self._by_reason)


def drop_problems(drops: RecentDrops, site: Site, monotonic_s: float) -> Iterator[HealthProblem]:
    since_s = monotonic_s - max(_RECENT_S, _RECENT_SLOTS * site.period_s)
    unknown = [name for name, seen in drops.unknown_ids(site).items() if seen.monotonic_s > since_s]
    slips = {name: meant for name in unknown if (meant := likely_meant(name, site))}
    for name, meant in list(slips.items())[:_NAMED]:
        cause = f"messages come under the id `{exact_id(name)}`, which is not quite {meant}"
        yield HealthProblem("misspelt_id", Level.HINT, "site", cause, "mend the id in that mote's firmware")
    if others := [f"`{exact_id(name)}`" for name in unknown if name not in slips]:
        cause = f"messages come under ids that are not configured: {some(others[:_NAMED], len(others))}"
        yield HealthProblem(
            "unknown_id", Level.HINT, "site", cause, "add those that are yours to `mote_ids`, and reload"
        )
    for reason, seen in drops.by_reason().items():
        if reason in _REMEDIES and seen.monotonic_s > since_s:
            latest = printable(f"the latest on `{seen.topic}`: {seen.detail}")
            cause = f"{plural(seen.count, 'message')} dropped as `{reason}`; {latest}"
            yield HealthProblem("dropped", Level.HINT, "site", cause, _REMEDIES[reason])


def likely_meant(name: str, site: Site) -> str | None:
    """The configured id that differs only in case, or by marks that no id has, such as a space."""
    bare = "".join(filter(is_id, unicodedata.normalize("NFKC", name)))
    return next((each for each in (bare, bare.lower(), bare.upper()) if each in site.index), None)
