"""The invariants of rules and downlinks, which go to motes that time themselves."""

import math
from array import array
from collections import defaultdict, deque
from collections.abc import Iterator

from ehgw.gateway.site import Control, Site
from ehgw.wire.messages import Publish, Rule
from ehgw_hil.stacks.format import DeviceSetting, DownlinkTiming
from ehgw_hil.world.harvest import DAY_S
from ehgw_hil.world.motes.device import EmulatedDevice

_ROUNDING = 1e-3
"""Times in a rule have a few digits."""


class RuleChecker:
    """Takes each rule that the gateway publishes, and yields what is wrong with it."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._seen: dict[str, tuple[array[int], array[int]]] = defaultdict(lambda: (array("q"), array("q")))
        """Each mote's rules, as hashes of their ids and of their whole text. A year of them stays small."""

    def faults(self, mote: str, rule: Rule) -> Iterator[str]:
        site, row = self._site, self._site.index.get(mote)
        if row is None or site.control[row] != Control.RULE:
            yield "it follows no rules"
            return
        ids, texts = self._seen[mote]
        if hash(rule.to_json()) in texts:
            return
        if rule.id == 0 or hash(rule.id) in ids:
            yield f"the id {rule.id} already has another meaning"
        ids.append(hash(rule.id))
        texts.append(hash(rule.to_json()))
        yield from _interval_faults(site, row, rule.interval_s * site.speedup)
        thresholds = rule.threshold.values() if isinstance(rule.threshold, dict) else [rule.threshold]
        if not rule.check_s > 0 or any(each is not None and each < 0 for each in thresholds):
            yield f"check_s is {rule.check_s:g}, and threshold {rule.threshold}"


class DownlinkChecker:
    """Takes each downlink that a device understood, and yields what is wrong with it."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._times_s = defaultdict[int, deque[float]](deque)
        self._retained: dict[int, bytes] = {}

    def faults(
        self, device: EmulatedDevice, message: Publish, setting: DeviceSetting, site_s: float
    ) -> Iterator[str]:
        site, row = self._site, device.hardware.index
        if site.control[row] != Control.INTERVAL or site.devices[row].dry_run:
            yield "its owner has not asked for that"
        yield from _interval_faults(site, row, setting.interval_s)
        if device.format.downlink_timing is DownlinkTiming.RETAINED:
            if self._retained.get(row) == message.payload:
                return
            self._retained[row] = message.payload
        elif device.queue:
            yield "another still waits in its queue"
        times_s = self._times_s[row]
        times_s.append(site_s)
        # Less a slot or two, since our clock is not the gateway's.
        while site_s - times_s[0] > max(DAY_S - 2 * site.network.slot_s, 0.0):
            times_s.popleft()
        if len(times_s) > math.ceil(site.downlinks_per_day[row]):
            yield f"that makes {len(times_s)} within a day"


def _interval_faults(site: Site, row: int, interval_s: float) -> Iterator[str]:
    least_s, most_s = site.min_interval_s[row], site.max_interval_s[row]
    if not least_s * (1 - _ROUNDING) < interval_s <= most_s * (1 + _ROUNDING):
        yield f"an interval of {interval_s:g} s is outside {least_s:g} to {most_s:g}"
