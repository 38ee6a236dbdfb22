"""Keeps Home Assistant up to date, a few messages at a time."""

import math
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
from ehgw.service.home_assistant.states import DeviceStates
from ehgw.service.status import Status
from ehgw.wire.messages import Publish
from ehgw.wire.topics import MAX_ID_LENGTH

PER_SECOND = 50
"""Messages; no call returns more than a second's worth."""
REFRESH_S = 5.0
"""The least time from one round of the devices' states to the next."""
HEARTBEAT_S = 100.0
"""A state is repeated this often even if it is unchanged, so that it expires only when the site is gone."""
REPEAT_WITHDRAWALS_S = 3600.0
"""A bridge that is down loses a withdrawal for good, since the broker retains nothing of it."""

_REMEMBERED_WITHDRAWALS = 1000
_MAX_PREFIX_LENGTH = 200
_Prefix = Annotated[str, Field(pattern=r"^[\w./-]+$", max_length=_MAX_PREFIX_LENGTH)]
_MAX_ROSTER_BYTES = (
    _REMEMBERED_WITHDRAWALS * (_MAX_PREFIX_LENGTH + MAX_ID_LENGTH + 8)
    + MAX_MOTES * (MAX_ID_LENGTH + 4)
    + 1024
)


class _Roster(Schema):
    """What is announced. The broker retains it, so a later run knows what to withdraw."""

    format: Literal[1]
    prefix: _Prefix
    motes: list[Id]
    withdrawn: list[tuple[_Prefix, Id | Literal[""]]] = Field(default_factory=list)
    """The latest devices to be withdrawn, oldest first."""

    def devices(self) -> set[tuple[str, str]]:
        return {(self.prefix, device) for device in (GATEWAY, *self.motes)}


def expiry_s(motes: int) -> int:
    """Room for three heartbeats, and for announcing every device twice at the allowed pace."""
    return math.ceil(3 * HEARTBEAT_S + 4 * motes / PER_SECOND)


class HomeAssistant:
    """`handlers` take the payloads of their topics, and `messages` gives what is to be published."""

    def __init__(self, setup: Setup) -> None:
        self._site = setup.site.name
        prefix = (setup.config.home_assistant or config.HomeAssistantOptions()).discovery_prefix
        self.handlers: dict[str, Callable[[bytes], None]] = {
            "homeassistant/status": self._on_birth,  # its birth topic does not follow its prefix
            f"{prefix}/status": self._on_birth,
            discovery.bridge_topic(self._site): self._on_bridge,
            discovery.roster_topic(self._site): self._on_roster,
        }
        self._births = 0
        self._heard: deque[_Roster] = deque(maxlen=4)

        self._announced_for: tuple[Setup, int, int] | None = None
        self._roster: _Roster | None = None
        self._roster_due = False
        self._stale: set[tuple[str, str]] = set()
        self._withdrawn: dict[tuple[str, str], None] = {}
        self._unannounced: dict[str, None] = {}
        self._unrefreshed: deque[str] = deque()
        self._states: dict[str, tuple[bytes, float]] = {}
        """Each announced device's last payload, and when it was sent."""
        self._repeat_s = 0.0
        self._allowance, self._allowed_s, self._refresh_s = 0.0, 0.0, 0.0

    def messages(self, status: Status, sessions: int) -> list[Publish]:
        """The next few messages, all retained."""
        now_s = status.monotonic_s
        if (trigger := (status.setup, sessions, self._births)) != self._announced_for:
            self._announced_for = trigger
            self._announce_all(status.setup)
            self._repeat_s = now_s
        if now_s >= self._repeat_s:
            self._stale.update(self._withdrawn)
            self._repeat_s = now_s + REPEAT_WITHDRAWALS_S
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

    def _on_bridge(self, payload: bytes) -> None:
        self._births += payload == b"1"

    def _on_roster(self, payload: bytes) -> None:
        if len(payload) <= _MAX_ROSTER_BYTES:
            with suppress(ValidationError):
                self._heard.append(_Roster.model_validate_json(payload))

    def _announce_all(self, setup: Setup) -> None:
        old, settings, motes = self._roster, setup.config.home_assistant, setup.site.motes
        self._roster, devices = None, {}
        if settings and settings.enabled:
            self._roster = _Roster(format=1, prefix=settings.discovery_prefix, motes=list(motes))
            present = self._roster.devices()
            self._stale -= present
            self._withdrawn = {device: None for device in self._withdrawn if device not in present}
            devices = dict.fromkeys((GATEWAY, *motes))
        if old:
            self._withdraw_missing(old)
        # Those who were still waiting go first, or restarts in quick succession would starve them.
        self._unannounced = {device: None for device in self._unannounced if device in devices} | devices
        self._roster_due = self._roster_due or bool(devices)
        self._states.clear()
        self._unrefreshed.clear()

    def _withdraw_missing(self, old: _Roster) -> None:
        present = self._roster.devices() if self._roster else set()
        earlier = [device for device in old.withdrawn if device not in self._withdrawn]
        stale = [device for device in (*earlier, *sorted(old.devices())) if device not in present]
        if stale and len(self._stale) <= MAX_MOTES:
            self._stale.update(stale)
            self._withdrawn = dict.fromkeys([*self._withdrawn, *stale][-_REMEMBERED_WITHDRAWALS:])
            self._roster_due = True

    def _steps(self, status: Status) -> Iterator[list[Publish]]:
        """Up to two messages each. The roster follows the withdrawals, so a crash forgets no device."""
        site, roster, states = self._site, self._roster, DeviceStates(status)
        while self._stale:
            prefix, device = self._stale.pop()
            topics = [discovery.config_topic(prefix, site, device)]
            if device not in self._states and device not in self._unannounced:  # or it lives on elsewhere
                topics.append(discovery.state_topic(site, device))
            yield [Publish(topic, b"", retain=True) for topic in topics]
        if self._roster_due:
            self._roster_due = False
            payload = to_json(roster.model_copy(update={"withdrawn": [*self._withdrawn]})) if roster else b""
            yield [Publish(discovery.roster_topic(site), payload, retain=True)]
        while roster and self._unannounced:
            del self._unannounced[device := next(iter(self._unannounced))]
            topic = discovery.config_topic(roster.prefix, site, device)
            payload = to_json(discovery.config(status.setup.site, device, expiry_s(len(roster.motes))))
            yield [Publish(topic, payload, retain=True), *self._due_state(states, device)]
        while self._unrefreshed:
            yield self._due_state(states, self._unrefreshed.popleft())

    def _due_state(self, states: DeviceStates, device: str) -> list[Publish]:
        payload, now_s = to_json(states.of(device), inf_nan_mode="null"), states.status.monotonic_s
        sent, sent_s = self._states.get(device, (b"", 0.0))
        if sent == payload and now_s - sent_s < HEARTBEAT_S:
            return []
        self._states[device] = payload, now_s
        return [Publish(discovery.state_topic(self._site, device), payload, retain=True)]
