"""Turns wanted intervals into downlinks, within each device's limits, and checks that they work."""

import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from ehgw.devices.catalogue import DownlinkTemplate, Profile
from ehgw.devices.device import Device, DeviceReading
from ehgw.devices.interval.downlink import downlink
from ehgw.devices.interval.settings import DAY_S, INTERVAL
from ehgw.devices.interval.spacing import LastUplink, ratio
from ehgw.devices.interval.timer import DeviceTimer
from ehgw.devices.interval.view import IntervalPhase, IntervalView
from ehgw.model.arrays import Floats, Ints, Snapshot
from ehgw.wire.messages import Publish

_KEYS = {each.metadata["alias"]: each.name for each in fields(DeviceTimer)}


@dataclass(frozen=True, eq=False)
class IntervalLimits:
    """The owner's limits, each (M,). An interval's are 0 and infinite where there are none."""

    min_interval_s: Floats
    max_interval_s: Floats
    downlinks_per_day: Floats


@dataclass(slots=True)
class _Steered:
    device: Device
    profile: Profile
    template: DownlinkTemplate
    timer: DeviceTimer
    last: LastUplink | None = None
    wanted_s: float = math.nan
    would_send: Publish | None = None

    @property
    def method(self) -> int:
        """Changes when the owner changes how the device is told, which earns it new attempts."""
        told = self.profile, self.template, self.device.f_port, self.device.broker
        return zlib.crc32(repr(told).encode())


class IntervalSetter:
    """Downlinks to one device are a day / `downlinks_per_day` apart, and each follows an uplink."""

    def __init__(self, devices: Mapping[int, Device], limits: IntervalLimits, slot_s: float) -> None:
        self._steered = {
            row: _Steered(device, device.profile, device.downlink, DeviceTimer())
            for row, device in devices.items()
            if device.profile and device.downlink
        }
        self._slot_s, self._planned_s = slot_s, math.nan
        per_day = limits.downlinks_per_day
        self._spacing_s = np.divide(
            INTERVAL.margin * DAY_S, per_day, np.full(len(per_day), np.inf), where=per_day > 0
        )
        # A duration and not a time: neither a clock's step nor a jump in slot numbers can shorten it.
        self._wait_s = np.where(per_day > 0, 0.0, np.inf)
        self._heard: set[int] = set()
        least, most = limits.min_interval_s.copy(), limits.max_interval_s.copy()
        for row, each in self._steered.items():
            least[row], most[row] = each.profile.within(least[row], most[row])
        self.limits_s = least, most
        """Each (M,): the owner's limits, narrowed to what the profile can say."""
        self.measured_s: Floats = np.full(len(per_day), np.nan)
        self.own_s: Floats = np.full(len(per_day), np.nan)
        """(M,): the interval that each device had before it was told any."""
        self.longest_s: Floats = np.full(len(per_day), np.nan)
        """(M,): the longer of the asked and the measured interval; NaN until one has been asked for."""
        self.steerable = np.zeros(len(per_day), bool)
        """(M,): whether a wanted interval can be expected to come about."""
        self._views: dict[int, IntervalView] = {}
        for row in self._steered:
            self._publish_state(row)

    def heard(self, reading: DeviceReading, site_s: float) -> None:
        if not (each := self._steered.get(reading.row)):
            return
        if reading.accepted is not None:
            each.timer.is_accepted = reading.accepted
        uplink = LastUplink.of(reading, site_s)
        is_latest = each.last is None or uplink.sent_s >= each.last.sent_s
        if reading.sent and math.isfinite(reading.age_s) and is_latest:
            each.timer.hear(each.last.gap_s(uplink) if each.last else None, self._slot_s)
            each.last = uplink
            self._heard.add(reading.row)

    def plan(self, wanted_s: Floats, site_s: float, change: Floats | None = None) -> list[Publish]:
        """This slot's downlinks. `wanted_s` and `change`, in °C, are (M,), and NaN where there is no wish."""
        self._wait_s -= site_s - self._planned_s if site_s > self._planned_s else 0.0
        self._planned_s, publishes = site_s, []
        for row in sorted(self._heard):
            threshold = INTERVAL.default_change if change is None or np.isnan(change[row]) else change[row]
            if publish := self._steer(row, float(wanted_s[row]), float(threshold)):
                publishes.append(publish)
            self._publish_state(row)
        self._heard.clear()
        return publishes

    def view(self) -> dict[int, IntervalView]:
        return self._views.copy()

    def _steer(self, row: int, wanted_s: float, change: float) -> Publish | None:
        each = self._steered[row]
        timer, profile = each.timer, each.profile
        each.wanted_s = self._settable(row, wanted_s)
        obeys = timer.obeys(self._slot_s, sends_on_change=profile.sends_on_change)
        if obeys:
            if timer.is_given_up:
                self._wait_s[row] = min(self._wait_s[row], self._spacing_s[row])
            timer.is_pending, timer.ignored = False, 0
        if not timer.is_measured or not each.last or (self._wait_s[row] > 0 and not each.device.dry_run):
            return None
        if timer.is_given_up:  # its rest is over
            timer.ignored -= 1
        elif timer.is_pending:
            timer.is_pending, timer.ignored = False, timer.ignored + 1
            if timer.is_given_up:
                self._wait_s[row] = max(INTERVAL.rest_s, self._spacing_s[row])
                return None
        each.would_send = None
        if not self._is_worth_it(each, change, obeys=obeys):
            return None
        publish = downlink(
            each.device,
            profile,
            each.template,
            each.wanted_s,
            change=change,
            uplink_topic=each.last.topic,
            uplink_port=each.last.f_port,
        )
        if each.device.dry_run:
            each.would_send = publish
            return None
        timer.ask(each.wanted_s, change)
        self._wait_s[row] = self._spacing_s[row]
        return publish

    def _settable(self, row: int, wanted_s: float) -> float:
        """The nearest interval that the device can be told, within its limits."""
        unit_s = self._steered[row].profile.unit_s
        return float(
            np.clip(np.round(wanted_s / unit_s) * unit_s, self.limits_s[0][row], self.limits_s[1][row])
        )

    @staticmethod
    def _is_worth_it(each: _Steered, change: float, *, obeys: bool) -> bool:
        timer = each.timer
        if math.isnan(each.wanted_s):
            return False
        if (
            each.profile.sends_on_change
            and ratio(max(change, 1e-9), timer.asked_change) > INTERVAL.least_threshold_change
        ):
            return True
        return ratio(each.wanted_s, timer.asked_s if obeys else timer.measured_s) > INTERVAL.least_change

    def _publish_state(self, row: int) -> None:
        each = self._steered[row]
        timer, device, send = each.timer, each.device, each.would_send
        phases = {
            IntervalPhase.DRY_RUN: device.dry_run,
            IntervalPhase.GIVEN_UP: timer.is_given_up,
            IntervalPhase.PENDING: timer.is_pending,
            IntervalPhase.MEASURING: not timer.is_measured,
        }
        self.measured_s[row], self.own_s[row] = timer.measured_s, timer.own_s
        self.longest_s[row] = np.maximum(timer.asked_s, np.nan_to_num(timer.measured_s))
        self.steerable[row] = not (device.dry_run or timer.is_given_up or np.isinf(self._spacing_s[row]))
        intervals_s = each.wanted_s, timer.asked_s, timer.measured_s, timer.own_s
        wanted_s, asked_s, measured_s, own_s = (None if math.isnan(one) else one for one in intervals_s)
        self._views[row] = IntervalView(
            phase=next((phase for phase, holds in phases.items() if holds), IntervalPhase.STEADY),
            profile=device.profile_name or "",
            confirmed=each.profile.confirmed,
            note=each.profile.note,
            wanted_s=wanted_s,
            asked_s=asked_s,
            measured_s=measured_s,
            own_s=own_s,
            downlinks=timer.downlinks,
            ignored=timer.ignored,
            would_send=(send.topic, send.payload.decode()) if send else None,
        )

    def snapshot(self) -> Snapshot:
        timers = {
            row: {key: getattr(each.timer, name) for key, name in _KEYS.items()}
            | {"method": each.method, "wait_s": float(self._wait_s[row])}
            for row, each in self._steered.items()
        }
        return {"timers": np.frombuffer(json.dumps(timers).encode(), np.uint8)}

    def restore(self, snapshot: Snapshot, rows: Ints, *, clean: bool) -> None:
        """Mote i takes row `rows[i]`. Unless the stop was `clean`, a downlink may have gone out since."""
        timers = json.loads(snapshot["timers"].tobytes()) if "timers" in snapshot else {}
        for row, each in self._steered.items():
            saved = timers.get(str(rows[row]), {})
            timer = DeviceTimer(**{name: saved[key] for key, name in _KEYS.items() if key in saved})
            if saved.get("method") != each.method:
                timer = replace(timer, ignored=0, is_pending=False)
            wait_s = saved.get("wait_s", 0.0)
            if not timer.is_given_up:
                wait_s = min(wait_s, self._spacing_s[row])
            if not clean:
                timer, wait_s = replace(timer, gaps_s=[], is_queued=True), max(wait_s, self._spacing_s[row])
            each.timer, self._wait_s[row] = timer, max(wait_s, self._wait_s[row])
            self._publish_state(row)
