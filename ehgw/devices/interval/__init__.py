"""Sets a device's interval through its own downlink."""

from ehgw.devices.interval.setter import IntervalLimits, IntervalSetter
from ehgw.devices.interval.view import IntervalPhase, IntervalView

__all__ = ["IntervalLimits", "IntervalPhase", "IntervalSetter", "IntervalView"]
