"""Sets a replay's steps against what the daemon did.

A recording holds only checksums of what was sent. The figures come from the history, where it has the slot.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ehgw.errors import EhgwError
from ehgw.gateway.events import SlotRecord
from ehgw.service.recording.lines import ALGORITHMS, Header
from ehgw.service.recording.replay import Step
from ehgw.service.state.history import read_slots
from ehgw.service.state.rows import roster_of

_SHOWN_STEPS = 20


class Differences:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._shown: list[Step] = []
        self.steps = 0

    def add(self, step: Step) -> None:
        self.steps += 1
        if len(self._shown) < _SHOWN_STEPS:
            self._shown.append(step)

    def report(self) -> Iterator[str]:
        """A line for each of the first steps, then how many differ, and why."""
        for step in self._shown:
            yield f"line {step.line_number}: {'; '.join(self._changes(step))}"
        first = self._shown[0]
        yield f"{self.steps} steps differ from the daemon's, the first at line {first.line_number}."
        yield _reason(first.header)

    def _changes(self, step: Step) -> list[str]:
        for new in (event for event in step.output.events if isinstance(event, SlotRecord)):
            if (old := self._stored(new)) and (changes := list(_changes_in_slot(old, new))):
                return changes
        topics = [message.topic for message in step.output.publishes]
        if not topics:
            return ["the daemon sent something, and the replay nothing"]
        return [f"{topics[0]}{f' and {len(topics) - 1} more' if topics[1:] else ''} came out differently"]

    def _stored(self, record: SlotRecord) -> SlotRecord | None:
        with suppress(EhgwError):  # a recording also plays alone
            for old in read_slots(self._state_dir, record.unix_s, math.nextafter(record.unix_s, math.inf)):
                if (old.slot, roster_of(old)) == (record.slot, roster_of(record)):
                    return old
        return None


def _changes_in_slot(old: SlotRecord, new: SlotRecord) -> Iterator[str]:
    if old.power_w.keys() != new.power_w.keys():
        was, now = (", ".join(each.motes[mote] for mote in each.power_w) or "nobody" for each in (old, new))
        yield f"slot {new.slot} commanded {was}, and now {now}"
    for before, after in zip(old.quantities, new.quantities, strict=True):
        if (moved := np.nan_to_num(np.abs(after.value - before.value))).any():
            mote, of = int(moved.argmax()), f" in {after.name}" if len(new.quantities) > 1 else ""
            was, now = (f"{each.value[mote]:.6g} ± {each.std[mote]:.2g}" for each in (before, after))
            yield f"in slot {new.slot}, {new.motes[mote]} moved most{of}: it read {was}, and now {now}"


def _reason(header: Header) -> str:
    if header.algorithms == ALGORITHMS:
        return "The algorithms are the same; another processor may round the last digits differently."
    change = "have since improved" if header.algorithms < ALGORITHMS else "are older here"
    return (
        f"The algorithms {change}: ehgw {header.version:.20} recorded this with revision "
        f"{header.algorithms}, and this replay ran revision {ALGORITHMS}."
    )
