"""The reader's tuned numbers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadingSettings:
    max_bytes: int = 128 * 1024
    """An uplink that 30 gateways heard takes about 20 KB."""
    repeat_s: float = 0.5
    """With no stack and no counter, the same value again within this time is a copy."""
    remembered: int = 8
    """Messages of each device that a copy is held against."""
    retransmit_s: float = 3600.0
    """A real Elsys repeated a frame for 30 minutes. Later, a counter of 0 or 1 again is another restart."""
    clock_slack_s: float = 5.0
    """Real seconds by which a time stamp may trail its arrival and mean "now": stamps are often whole."""
    longest_delay_s: float = 7 * 86_400.0
    """A stamp that is older than any queue is from a clock that was never set."""
    wrong_clock_s: float = 120.0
    """A steady lag above this is worth the operator's time."""
    resend_s: float = 30.0
    """Real seconds after its start in which a stack sends its cache again."""
    misses: int = 30
    """Messages in a row without a field that used to come. A real Wyres board sent 10 with no reading."""
    partial_misses: int = 200
    """The same where a message holds one quantity, and adverts repeat."""
    strangers: int = 20
    """Messages from a device's double, while it says nothing itself, that suggest a new id."""
    rivalries: int = 3
    """Falls of the counter, within twice `remembered` messages, that suggest two senders."""
    keys_shown: int = 24
    millivolts_v: float = 100.0
    """No sensor's battery has more volts."""


READING = ReadingSettings()
