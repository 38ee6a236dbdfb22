"""Counts, lists and times, as the notes and messages give them."""

from collections.abc import Sequence
from datetime import datetime, timedelta

_LISTED = 8


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """A piece of a user's file, cut short and with its control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Sequence[str], shown: int = _LISTED) -> str:
    more = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more


def moment(unix_s: float) -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=int(unix_s))).isoformat()


def duration(seconds: float) -> str:
    for unit_s, unit in ((86_400, "days"), (3_600, "hours"), (60, "minutes")):
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):,g} {unit}"
    return f"{seconds:g} s"
