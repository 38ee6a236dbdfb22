"""The emulated world's numbers that no scenario key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorldSettings:
    restart_slots: int = 10
    """After a brown-out a mote waits until it can idle this long, as a supervisor chip's hysteresis does."""
    adc_step_v: float = 0.001
    """A 12-bit converter's step, over about 4 V."""
    fade_margin: float = 2.0
    """On a fading channel a mote reports its gain divided by this (3 dB), as the report will grow stale."""
    cloud_time_s: float = 3 * 3600.0
    """How long a cloud cover lasts: a few changes of weather a day."""
    remembered_slots: int = 64
    """How long a slot's draws are kept, for commands that come late."""


WORLD = WorldSettings()
