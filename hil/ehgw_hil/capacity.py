"""Finds the shortest slot at which this machine serves a number of motes, by running the real daemon."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ehgw.model.source import MAX_STATES
from ehgw_hil.live.rig import own_rig
from ehgw_hil.scenario.loading import changed, load_scenario
from ehgw_hil.scenario.schema import Scenario, SourceTable

SLOT_LENGTHS_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOTES_A_CHANNEL = 20
_LEAST_SLOTS, _LEAST_S = 15, 4.0
_LEAST_DELIVERED = 0.98
_MOST_LATE = 0.01


@dataclass(frozen=True)
class Capacity:
    motes: int
    channels: int
    memory: bool
    """Whether fusion had memory, which it cannot have past a number of motes."""
    slot_s: float | None
    """The shortest that held; None if none did."""
    cpu_share: float | None
    """The daemon's, of one core. None where the system does not say; so is `resident_mb`."""
    resident_mb: float | None
    lateness_p99_s: float


def crowd(motes: int, slot_s: float, slots: int) -> Scenario:
    """A site of this size, with a channel for every twenty motes and the energy to keep them all busy."""
    source = SourceTable(kind="field" if motes <= MAX_STATES else "paper", motes=motes)
    changes = {
        "slots": slots,
        "schedule.slot_s": slot_s,
        "schedule.channels": math.ceil(motes / _MOTES_A_CHANNEL),
    }
    return changed(load_scenario("crowd").model_copy(update={"source": source}), changes)


def measure(sizes: Sequence[int], announce: Callable[[int, float], None]) -> Iterator[Capacity]:
    """For rising sizes. Each starts at the slot length that held the one before."""
    lengths_s = list(SLOT_LENGTHS_S)
    for motes in sizes:
        for slot_s in lengths_s:
            announce(motes, slot_s)
            if (capacity := _try(motes, slot_s)).slot_s:
                break
        lengths_s = lengths_s[lengths_s.index(slot_s) :]
        yield capacity


def _try(motes: int, slot_s: float) -> Capacity:
    scenario = crowd(motes, slot_s, max(_LEAST_SLOTS, round(_LEAST_S / slot_s)))
    with own_rig(scenario) as rig:
        rehearsal = rig.rehearse()
        before_s = rig.daemon.cpu_s()
        rehearsal.play()
        after_s, resident_mb = rig.daemon.cpu_s(), rig.daemon.peak_resident_mb()
    summary = rehearsal.trial.summary()
    delivered = summary.channel_use * summary.slots * summary.channels / max(summary.commands, 1)
    punctual = not summary.skipped_slots and summary.late_slots <= _MOST_LATE * summary.slots
    return Capacity(
        motes=motes,
        channels=summary.channels,
        memory=rig.stage.site.model.dynamics is not None,
        slot_s=slot_s if punctual and delivered >= _LEAST_DELIVERED and not summary.broken else None,
        cpu_share=None
        if before_s is None or after_s is None
        else (after_s - before_s) / summary.slots / slot_s,
        resident_mb=resident_mb,
        lateness_p99_s=summary.lateness_p99_s,
    )
