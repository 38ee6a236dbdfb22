"""What the checks of commanded motes and of rule motes share.

A check takes a transcript and yields its breaches, or raises `NotSeenError` if it was not put to the test.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

from ehgw.wire.messages import Telemetry
from ehgw_hil.junit import Check

Breaches = Iterator[str]
_Transcript = TypeVar("_Transcript")


class NotSeenError(Exception):
    """Nothing happened that the check speaks of."""


def run_checks(
    checks: Mapping[str, Callable[[_Transcript], Breaches]], transcript: _Transcript
) -> list[Check]:
    """A result for each check, with its first breach."""
    results = []
    for name, check in checks.items():
        try:
            results.append(Check(name, next(check(transcript), None)))
        except NotSeenError as reason:
            results.append(Check(name, None, skipped=str(reason)))
    return results


def rising_seq(messages: Sequence[Telemetry]) -> Breaches:
    for before, after, old, new in _changes(messages, "seq"):
        if new <= old and before != after:  # QoS 1 may deliver a message twice
            yield f"seq {new} came after seq {old}"


def rising_harvest(messages: Sequence[Telemetry]) -> Breaches:
    for _, _, old, new in _changes(messages, "harvested_j"):
        if new < old:
            yield f"harvested_j fell from {old:g} to {new:g}; it is the total since boot"


def _changes(messages: Sequence[Telemetry], key: str) -> list[tuple[Telemetry, Telemetry, float, float]]:
    """Neighbours among the messages of one boot that have this key, and their values of it."""
    having = [message for message in messages if getattr(message, key) is not None]
    pairs = [(one, other) for one, other in pairwise(having) if one.boot == other.boot]
    if not pairs:
        raise NotSeenError(f"no two messages of one boot have {key}")
    return [(one, other, getattr(one, key), getattr(other, key)) for one, other in pairs]
