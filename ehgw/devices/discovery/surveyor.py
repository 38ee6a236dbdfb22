"""Sorts a broker's messages into stacks and devices."""

import re
from collections.abc import Mapping
from typing import Any

from ehgw.devices.catalogue import Profile, Stack, Survey
from ehgw.devices.discovery.entities import Entities
from ehgw.devices.discovery.found import FoundDevice
from ehgw.devices.discovery.keys import findings
from ehgw.devices.discovery.radio_keys import RadioKeys
from ehgw.devices.filters import check_filter, has_wildcard
from ehgw.devices.paths import finder, parse_payload
from ehgw.devices.reading.settings import READING
from ehgw.wire.messages import MessageError

MAX_FOUND = 100_000
"""Topics or devices of each kind that are remembered."""
_MAX_FINDINGS = 64
_MAX_TOPIC = 1000


class Surveyor:
    """Give it every message with `hear`; `devices` are the sensors so far."""

    def __init__(self, stacks: Mapping[str, Stack], profiles: Mapping[str, Profile]) -> None:
        surveys = [(name, stack, stack.discover) for name, stack in stacks.items() if stack.discover]
        self._surveys = sorted(surveys, key=lambda each: each[2].last_resort)
        self._profiles = profiles
        self._devices: dict[tuple[str, str], FoundDevice] = {}
        self._entities, self._radio_keys = Entities(MAX_FOUND), RadioKeys(MAX_FOUND)
        self._undecoded: set[tuple[str, str]] = set()
        self.messages = 0

    def hear(self, topic: str, payload: bytes) -> None:
        self.messages += 1
        if topic.startswith(("ehgw/", "$")) or len(payload) > READING.max_bytes or not _can_subscribe(topic):
            return
        try:
            document = parse_payload(payload)
        except MessageError:
            return
        if isinstance(document, dict) or not self._radio_keys.hear(topic, document):
            self._entities.hear(topic, document)
        if not isinstance(document, dict):
            return
        for name, stack, survey in self._surveys:
            if (parts := re.fullmatch(stack.topic, topic)) and _is_of_stack(topic, document, survey):
                if not stack.skips(topic) and not (survey.ignore and finder(survey.ignore)(document)):
                    self._hear_device(name, stack, survey, parts, document)
                return

    def devices(self) -> list[FoundDevice]:
        """Those with at least one reading."""
        whole = list(self._devices.values())
        found = [*whole, *self._radio_keys.devices(whole), *self._entities.devices()]
        return [device for device in found if device.readings]

    def undecoded(self) -> list[str]:
        """The names of devices whose messages had no place for readings, as when a codec is missing."""
        return sorted(self._devices[key].name for key in self._undecoded if not self._devices[key].readings)

    def _hear_device(
        self, name: str, stack: Stack, survey: Survey, parts: re.Match[str], document: Any
    ) -> None:
        topic = _from_any_receiver(parts, survey)
        found = {path: finder(path)(document) for path in survey.identity}
        match: dict[str, object] = {
            path: value for path, value in found.items() if isinstance(value, str | int)
        }
        key = topic, repr(match)
        if key not in self._devices and len(self._devices) < MAX_FOUND:
            self._devices[key] = FoundDevice(_name(survey, parts, match, document), name, topic, match)
        if not (device := self._devices.get(key)) or len(device.findings) > _MAX_FINDINGS:
            return
        device.add(findings(document, stack, survey))
        if not finder(survey.readings)(document):
            self._undecoded.add(key)
        if survey.make and not device.profile:
            make = str(finder(survey.make)(document))
            fitting = (
                name for name, each in self._profiles.items() if each.makes and re.search(each.makes, make)
            )
            device.profile = next(fitting, None)


def _can_subscribe(topic: str) -> bool:
    try:
        return len(topic) <= _MAX_TOPIC and not has_wildcard(check_filter(topic))
    except ValueError:
        return False


def _is_of_stack(topic: str, document: Any, survey: Survey) -> bool:
    return finder(survey.requires)(document) is not None or bool(
        survey.hint and re.search(survey.hint, topic)
    )


def _from_any_receiver(parts: re.Match[str], survey: Survey) -> str:
    """The topic with + for each level that names a receiver; but +/events would hear too much."""
    topic = parts.string
    spans = [parts.span(group) for group in survey.any_level if group in parts.re.groupindex]
    for start, end in sorted(spans, reverse=True):
        topic = f"{topic[:start]}+{topic[end:]}" if start > 0 or topic.count("/") > 1 else topic
    return topic


def _name(survey: Survey, parts: re.Match[str], match: dict[str, object], document: Any) -> str:
    given = finder(survey.name)(document) if survey.name else None
    if isinstance(given, str) and given.strip():
        return given
    from_topic = [parts[group] for group in ("id", "after", "before") if parts.groupdict().get(group)]
    return " ".join(map(str, match.values())) or (from_topic[0].strip("/") if from_topic else parts.string)
