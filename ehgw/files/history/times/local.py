"""Times on a local clock, which skips an hour in spring and runs through one twice in autumn."""

from collections.abc import Hashable, Mapping
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

HOUR_S = 3600
_QUARTER_S = 900  # every zone changes its offset on a whole quarter of an hour
_EPOCH = datetime(1970, 1, 1)
_TELLTALES = (  # one for each common date and hour of the change
    "Europe/Berlin Europe/London Europe/Helsinki America/New_York Australia/Sydney Pacific/Auckland"
)
_STEADY = 0.25  # share by which an hour's count of rows may differ from the usual one


class LocalClock:
    """Turns local seconds into Unix time. In the hour that repeats, the order of a mote's rows decides."""

    def __init__(self, newest_first: bool) -> None:
        self._newest_first = newest_first
        self._furthest: dict[Hashable, tuple[float, bool]] = {}  # how far in, and whether it has gone back

    def unix_s(self, local_s: float, zone: tzinfo, mote: Hashable) -> float:
        first_s, second_s = _offsets_s(local_s // _QUARTER_S, zone)
        if first_s <= second_s:
            return local_s - first_s
        key, position = (mote, local_s // (12 * HOUR_S)), -local_s if self._newest_first else local_s
        furthest, went_back = self._furthest.get(key, (-np.inf, False))
        self._furthest[key] = max(furthest, position), went_back or position < furthest
        is_repeat = went_back or position <= furthest
        return local_s - (second_s if is_repeat != self._newest_first else first_s)


def find_clock_change(rows_by_hour: Mapping[float, int]) -> float | None:
    """The start of an hour that steady rows skip or fill twice, just when a common zone's clocks change."""
    if len(rows_by_hour) < 3:
        return None
    hours, counts = np.array(sorted(rows_by_hour.items())).T
    usual = np.median(counts)
    is_steady = np.abs(counts - usual) <= _STEADY * usual
    if is_steady.sum() < 0.9 * (hours[-1] - hours[0] + 1):
        return None
    steady = set(hours[is_steady])
    skipped, doubled = hours[:-1][np.diff(hours) == 2] + 1, hours[counts >= (2 - _STEADY) * usual]
    for suspects, sign in ((skipped, -1), (doubled, 1)):
        for hour in (hour for hour in suspects.tolist() if {hour - 1, hour + 1} <= steady):
            offsets = (_offsets_s(hour * 4, ZoneInfo(name)) for name in _TELLTALES.split())
            if any(first_s - second_s == sign * HOUR_S for first_s, second_s in offsets):
                return float(hour * HOUR_S)
    return None


@lru_cache(maxsize=4096)
def _offsets_s(quarter: float, zone: tzinfo) -> tuple[float, float]:
    """The zone's offset the first and the second time that its clocks show this quarter of an hour."""
    local = _EPOCH + timedelta(seconds=quarter * _QUARTER_S)
    first, second = (zone.utcoffset(local.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return first.total_seconds(), second.total_seconds()
