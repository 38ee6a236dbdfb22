"""Keeps Home Assistant up to date, a few messages at a time."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field, ValidationError
from pydantic_core import to_json

from ehgw.files import config
from ehgw.files.config import Setup
from ehgw.files.document import Id, Schema
from ehgw.files.model import MAX_MOTES
from ehgw.service.home_assistant import discovery
from ehgw.service.home_assistant.discovery import GATEWAY
from ehgw.service.status import Status
from ehgw.wire.messages import Publish
from ehgw.wire.topics import MAX_ID_LENGTH

PER_SECOND = 50
"""Messages; no call returns more than a second's worth."""
REFRESH_S = 5.0
"""The least time from one round of the devices' states to the next."""

_MAX_ROSTER_BYTES = MAX_MOTES * (MAX_ID_LENGTH + 4) + 1024


class _Roster(Schema):
    """What is announced. The broker retains it, so a later run knows what to withdraw."""

    format: Literal[1]
    prefix: Annotated[str, Field(pattern=r"^[\w./-]+$", max_length=200)]
    motes: list[Id]

    def devices(self) -> set[tuple[str, str]]:
        return {(self.prefix, device) for device in (GATEWAY, *self.motes)}


class HomeAssistant:
    """`handlers` take the payloads of their topics, and `messages` gives what is to be published."""

    def __init__(self, setup: Setup) -> None:
        self._site = setup.site.name
        prefix = (setup.config.home_assistant or config.HomeAssistantOptions()).discovery_prefix
        self.handlers: dict[str, Callable[[bytes], None]] = {
            f"{prefix}/status": self._on_birth,
            discovery.roster_topic(self._site): self._on_roster,
        }
        self._births = 0
        self._heard: deque[_Roster] = deque(maxlen=4)

        self._announced_for: tuple[Setup, int, int] | None = None
        self._roster: _Roster | None = None
        self._roster_due = False
        self._stale: set[tuple[str, str]] = set()
        self._unannounced: dict[str, None] = {}
        self._unrefreshed: deque[str] = deque()
        self._states: dict[str, bytes] = {}
        self._allowance, self._allowed_s, self._refresh_s = 0.0, 0.0, 0.0

    def messages(self, status: Status, sessions: int) -> list[Publish]:
        """The next few messages, all retained."""
        now_s = status.monotonic_s
        if (trigger := (status.setup, sessions, self._births)) != self._announced_for:
            self._announced_for = trigger
            self._announce_all(status.setup)
        while self._heard:
            self._withdraw_missing(self._heard.popleft())
        if not self._unrefreshed and now_s >= self._refresh_s:
            self._unrefreshed.extend(self._states)
            self._refresh_s = now_s + REFRESH_S

        self._allowance = min(self._allowance + (now_s - self._allowed_s) * PER_SECOND, PER_SECOND)
        self._allowed_s = now_s
        out, steps = [], self._steps(status)
        while self._allowance >= 2 and (step := next(steps, None)) is not None:
            self._allowance -= max(len(step), 1)
            out += step
        return out

    def _on_birth(self, payload: bytes) -> None:
        self._births += payload == b"online"

    def _on_roster(self, payload: bytes) -> None:
        if len(payload) <= _MAX_ROSTER_BYTES:
            with suppress(ValidationError):
                self._heard.append(_Roster.model_validate_json(payload))

    def _announce_all(self, setup: Setup) -> None:
        old, settings, motes = self._roster, setup.config.home_assistant, setup.site.motes
        self._roster, devices = None, {}
        if settings and settings.enabled:
            self._roster = _Roster(format=1, prefix=settings.discovery_prefix, motes=list(motes))
            self._stale -= self._roster.devices()
            devices = dict.fromkeys((GATEWAY, *motes))
        if old:
            self._withdraw_missing(old)
        # Those who were still waiting go first, or restarts in quick succession would starve them.
        self._unannounced = {device: None for device in self._unannounced if device in devices} | devices
        self._roster_due = self._roster_due or bool(devices)
        self._states.clear()
        self._unrefreshed.clear()

    def _withdraw_missing(self, old: _Roster) -> None:
        stale = old.devices() - (self._roster.devices() if self._roster else set())
        if stale and len(self._stale) <= MAX_MOTES:
            self._stale |= stale
            self._roster_due = True

    def _steps(self, status: Status) -> Iterator[list[Publish]]:
        """Up to two messages each. The roster follows the withdrawals, so a crash forgets no device."""
        site, roster = self._site, self._roster
        while self._stale:
            prefix, device = self._stale.pop()
            topics = [discovery.config_topic(prefix, site, device)]
            if device not in self._states:  # it may live on under another prefix
                topics.append(discovery.state_topic(site, device))
            yield [Publish(topic, b"", retain=True) for topic in topics]
        if self._roster_due:
            self._roster_due = False
            yield [Publish(discovery.roster_topic(site), to_json(roster) if roster else b"", retain=True)]
        while roster and self._unannounced:
            del self._unannounced[device := next(iter(self._unannounced))]
            topic = discovery.config_topic(roster.prefix, site, device)
            announcement = Publish(topic, to_json(discovery.config(status.setup, device)), retain=True)
            yield [announcement, *self._changed_state(status, device)]
        while self._unrefreshed:
            yield self._changed_state(status, self._unrefreshed.popleft())

    def _changed_state(self, status: Status, device: str) -> list[Publish]:
        payload = to_json(discovery.state(status, device), inf_nan_mode="null")
        if self._states.get(device) == payload:
            return []
        self._states[device] = payload
        return [Publish(discovery.state_topic(self._site, device), payload, retain=True)]
