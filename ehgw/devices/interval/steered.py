"""When one device gets a downlink, and when it is given up."""

import math
import zlib
from dataclasses import fields, replace
from typing import Any

from ehgw.devices.catalogue import DownlinkTemplate, Profile
from ehgw.devices.device import Device, DeviceReading
from ehgw.devices.interval.downlink import downlink
from ehgw.devices.interval.settings import DAY_S, INTERVAL
from ehgw.devices.interval.spacing import LastUplink, ratio
from ehgw.devices.interval.timer import DeviceTimer
from ehgw.devices.interval.view import IntervalPhase, IntervalView
from ehgw.wire.messages import Publish

_KEYS = {each.metadata["alias"]: each.name for each in fields(DeviceTimer)}


class SteeredDevice:
    """`run_s` is the site time that this run has lasted: no clock's step, and no restart, shortens a wait."""

    def __init__(
        self, device: Device, profile: Profile, template: DownlinkTemplate, per_day: float, slot_s: float
    ) -> None:
        self._device, self._profile, self._template, self._slot_s = device, profile, template, slot_s
        self._spacing_s, self._free_s = INTERVAL.margin * DAY_S / per_day, 0.0
        method = (
            device.profile_name,
            profile.bytes,
            device.f_port or profile.f_port,
            template.topic,
            device.broker,
        )
        self._method = zlib.crc32(repr(method).encode())
        """Changes when the owner changes how the device is told, which earns it new attempts."""
        self._last: LastUplink | None = None
        self._wanted_s = math.nan
        self._would_send: Publish | None = None
        self.timer = DeviceTimer()

    @property
    def is_steerable(self) -> bool:
        return not self._device.dry_run and not self.timer.is_given_up

    def hear(self, reading: DeviceReading, site_s: float) -> bool:
        """Returns whether it was the device's latest uplink."""
        if reading.accepted is not None:
            self.timer.is_accepted = reading.accepted
        uplink, last = LastUplink.of(reading, site_s), self._last
        if not reading.sent or math.isinf(reading.age_s) or (last and uplink.sent_s < last.sent_s):
            return False
        self.timer.hear(last.gap_s(uplink) if last else None, self._slot_s)
        self._last = uplink
        return True

    def steer(self, wanted_s: float, change: float, run_s: float) -> Publish | None:
        """After an uplink: the downlink that is due, if any. `wanted_s` is NaN, or one that can be set."""
        timer, self._wanted_s, self._would_send = self.timer, wanted_s, None
        obeys = timer.obeys(self._slot_s, sends_on_change=self._profile.sends_on_change)
        if not self._may_send(run_s, obeys=obeys) or not self._last or not self._gains(change, obeys=obeys):
            return None
        publish = downlink(self._device, self._profile, self._template, self._last, wanted_s, change)
        if self._device.dry_run:
            self._would_send = publish
            return None
        timer.ask(wanted_s, change)
        self._free_s = run_s + self._spacing_s
        return publish

    def _may_send(self, run_s: float, *, obeys: bool) -> bool:
        """Judge the last downlink. It has failed if it does not show by the time that the next is allowed."""
        timer = self.timer
        if obeys:
            timer.is_pending, timer.ignored = False, 0
            self._free_s = min(self._free_s, run_s + self._spacing_s)
        if not timer.is_measured or self._device.dry_run:
            return timer.is_measured
        if run_s < self._free_s:
            return False
        if timer.is_given_up:  # its rest is over
            timer.ignored -= 1
        elif timer.is_pending:
            timer.is_pending, timer.ignored = False, timer.ignored + 1
        if timer.is_given_up:
            self._free_s = run_s + INTERVAL.rest_s
        return not timer.is_given_up

    def _gains(self, change: float, *, obeys: bool) -> bool:
        timer = self.timer
        has_moved = (
            ratio(self._wanted_s, timer.asked_s if obeys else timer.measured_s) > INTERVAL.least_change
        )
        if self._profile.sends_on_change and not math.isnan(self._wanted_s):
            return has_moved or ratio(change, timer.asked_change) > INTERVAL.least_threshold_change
        return has_moved

    def view(self) -> IntervalView:
        timer, send = self.timer, self._would_send
        phases = {
            IntervalPhase.DRY_RUN: self._device.dry_run,
            IntervalPhase.GIVEN_UP: timer.is_given_up,
            IntervalPhase.PENDING: timer.is_pending,
            IntervalPhase.MEASURING: not timer.is_measured,
        }
        intervals_s = self._wanted_s, timer.asked_s, timer.measured_s, timer.own_s
        wanted_s, asked_s, measured_s, own_s = (None if math.isnan(each) else each for each in intervals_s)
        return IntervalView(
            phase=next((phase for phase, holds in phases.items() if holds), IntervalPhase.STEADY),
            profile=self._device.profile_name or "",
            confirmed=self._profile.confirmed,
            note=self._profile.note,
            wanted_s=wanted_s,
            asked_s=asked_s,
            measured_s=measured_s,
            own_s=own_s,
            downlinks=timer.downlinks,
            ignored=timer.ignored,
            would_send=(send.topic, send.payload.decode()) if send else None,
        )

    def saved(self, run_s: float) -> dict[str, Any]:
        """What a checkpoint keeps of it, as JSON."""
        kept = {key: getattr(self.timer, name) for key, name in _KEYS.items()}
        return kept | {"method": self._method, "wait_s": max(self._free_s - run_s, 0.0)}

    def restore(self, saved: dict[str, Any], run_s: float, *, clean: bool) -> None:
        """Unless the stop was `clean`, a downlink may have gone out since this was saved."""
        timer = DeviceTimer(**{name: saved[key] for key, name in _KEYS.items() if key in saved})
        if saved.get("method") != self._method:
            timer = replace(timer, ignored=0, is_pending=False)
        wait_s = min(saved.get("wait_s", 0.0), math.inf if timer.is_given_up else self._spacing_s)
        if not clean:
            timer, wait_s = replace(timer, gaps_s=[], is_queued=True), max(wait_s, self._spacing_s)
        self.timer, self._free_s = timer, run_s + wait_s
