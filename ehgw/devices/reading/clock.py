"""A reading's age, from a time stamp whose clock may be wrong."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ehgw.devices.paths import to_number
from ehgw.devices.reading.settings import READING

_EPOCH_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_PLAUSIBLE_UNIX_S = (1e9, 1e10)


def to_unix_s(stamp: Any) -> float | None:
    """An ISO time with a zone, or a count of s, ms, µs or ns since 1970, in seconds; else None."""
    if (number := to_number(stamp)) is not None:
        low, high = _PLAUSIBLE_UNIX_S
        return next((number * unit for unit in _EPOCH_UNITS_S if low <= number * unit < high), None)
    try:
        moment = datetime.fromisoformat(stamp)
        return moment.timestamp() if moment.tzinfo else None
    except (TypeError, ValueError, OverflowError):
        return None


@dataclass(slots=True)
class SenderClock:
    """Tells a delay from a wrong clock: a queue's lag shrinks as it empties, and a clock's stays."""

    offset_s: float = 0.0
    """How far the sender's clock is behind ours."""
    _lag_s: float = math.nan
    _since_s: float = 0.0

    def delay_s(self, stamp_s: float, unix_s: float) -> float:
        """Real seconds that a message with this stamp was on its way."""
        lag_s, slack_s = unix_s - stamp_s, READING.clock_slack_s
        if not abs(lag_s - self._lag_s) <= slack_s / 2:
            self._lag_s, self._since_s = lag_s, unix_s
        elif unix_s - self._since_s > slack_s:
            self.offset_s = lag_s
        if abs(lag_s) <= slack_s or lag_s < self.offset_s - slack_s:
            self.offset_s = min(lag_s, 0.0)
        delay_s = lag_s - self.offset_s
        return delay_s if slack_s < delay_s < READING.longest_delay_s else 0.0
