"""Turns wanted intervals into downlinks, within each device's limits, and checks that they work."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ehgw.devices.device import Device, DeviceReading
from ehgw.devices.interval.settings import INTERVAL
from ehgw.devices.interval.steered import SteeredDevice
from ehgw.devices.interval.view import IntervalView
from ehgw.model.arrays import Floats, Ints, Snapshot
from ehgw.wire.messages import Publish


@dataclass(frozen=True, eq=False)
class IntervalLimits:
    """The owner's limits, each (M,). An interval's are 0 and infinite where there are none."""

    min_interval_s: Floats
    max_interval_s: Floats
    downlinks_per_day: Floats


class IntervalSetter:
    """Downlinks to one device are a day / `downlinks_per_day` apart, and each follows an uplink."""

    def __init__(self, devices: Mapping[int, Device], limits: IntervalLimits, slot_s: float) -> None:
        least = limits.min_interval_s.copy()
        most = limits.max_interval_s.copy()
        motes = len(limits.max_interval_s)
        self._steered: dict[int, SteeredDevice] = {}
        self._unit_s = np.ones(motes)
        for row, device in devices.items():
            if (profile := device.profile) and device.downlink:
                per_day = float(limits.downlinks_per_day[row])
                self._steered[row] = SteeredDevice(device, profile, device.downlink, per_day, slot_s)
                (least[row], most[row]) = profile.within(least[row], most[row])
                self._unit_s[row] = profile.unit_s
        self.limits_s = least, most
        """Each (M,): the owner's limits, narrowed to what the profile can say."""
        self.own_s: Floats = np.full(motes, np.nan)
        """(M,): the interval that each device had before it was told any."""
        self.longest_s: Floats = np.full(motes, np.nan)
        """(M,): the longer of the asked and the measured interval; NaN until one has been asked for."""
        self.steerable = np.zeros(motes, bool)
        """(M,): whether a wanted interval can be expected to come about."""
        self._first_s, self._run_s = math.nan, 0.0
        self._heard: set[int] = set()
        self._views: dict[int, IntervalView] = {}
        for row in self._steered:
            self._refresh(row)

    def heard(self, reading: DeviceReading, site_s: float) -> None:
        if (device := self._steered.get(reading.row)) and device.hear(reading, site_s):
            self._heard.add(reading.row)

    def plan(self, wanted_s: Floats, site_s: float, change: Floats | None = None) -> list[Publish]:
        """This slot's downlinks. `wanted_s` and `change`, in °C, are (M,), and NaN where there is no wish."""
        self._first_s = site_s if math.isnan(self._first_s) else self._first_s
        self._run_s, publishes = site_s - self._first_s, []
        settable_s = np.clip(np.round(wanted_s / self._unit_s) * self._unit_s, *self.limits_s)
        for row in sorted(self._heard):
            threshold = (
                float(change[row])
                if change is not None and 0 < change[row] < np.inf
                else INTERVAL.default_change
            )
            if publish := self._steered[row].steer(float(settable_s[row]), threshold, self._run_s):
                publishes.append(publish)
            self._refresh(row)
        self._heard.clear()
        return publishes

    def view(self) -> dict[int, IntervalView]:
        return self._views.copy()

    def snapshot(self) -> Snapshot:
        timers = {row: device.saved(self._run_s) for row, device in self._steered.items()}
        return {"timers": np.frombuffer(json.dumps(timers).encode(), np.uint8)}

    def restore(self, snapshot: Snapshot, rows: Ints, *, clean: bool) -> None:
        """Mote i takes row `rows[i]`. Unless the stop was `clean`, each waits as if it had just been told."""
        timers = json.loads(snapshot["timers"].tobytes()) if "timers" in snapshot else {}
        for row, device in self._steered.items():
            device.restore(timers.get(str(rows[row]), {}), self._run_s, clean=clean)
            self._refresh(row)

    def _refresh(self, row: int) -> None:
        device = self._steered[row]
        self.own_s[row], self.steerable[row] = device.timer.own_s, device.is_steerable
        self.longest_s[row] = np.maximum(device.timer.asked_s, np.nan_to_num(device.timer.measured_s))
        self._views[row] = device.view()
