"""Finds the shortest slot at which this machine serves a number of motes, by running the real daemon."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ehgw.model.source import MAX_STATES
from ehgw_hil.live.own_site import own_site
from ehgw_hil.scenario.loading import changed, load_scenario
from ehgw_hil.scenario.schema import Scenario, SourceTable


@dataclass(frozen=True)
class CapacitySettings:
    slot_lengths_s: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
    """Tried in turn, from the shortest that a configuration allows."""
    motes_a_channel: int = 20
    """As in the scenario `crowd`."""
    least_slots: int = 15
    """A try lasts this many slots, and `least_s`: long enough for a machine to fall behind."""
    least_s: float = 4.0
    least_delivered: float = 0.98
    """The share of the motes' packets that must reach an estimate."""
    most_late: float = 0.01
    """The share of slots that may be late."""


CAPACITY = CapacitySettings()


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
        "schedule.channels": math.ceil(motes / CAPACITY.motes_a_channel),
    }
    return changed(load_scenario("crowd").model_copy(update={"source": source}), changes)


def measure(sizes: Sequence[int], announce: Callable[[int, float], None]) -> Iterator[Capacity]:
    """Rising numbers of motes in; the capacity at each out. Each starts at the last one's slot length."""
    lengths_s = list(CAPACITY.slot_lengths_s)
    for motes in sizes:
        for slot_s in lengths_s:
            announce(motes, slot_s)
            if (capacity := _try(motes, slot_s)).slot_s:
                break
        lengths_s = lengths_s[lengths_s.index(slot_s) :]
        yield capacity


def _try(motes: int, slot_s: float) -> Capacity:
    scenario = crowd(motes, slot_s, max(CAPACITY.least_slots, round(CAPACITY.least_s / slot_s)))
    with own_site(scenario) as rig:
        rehearsal = rig.rehearse()
        before_s = rig.daemon.cpu_s()
        rehearsal.play()
        after_s, resident_mb = rig.daemon.cpu_s(), rig.daemon.peak_resident_mb()
    summary = rehearsal.trial.summary()
    delivered = summary.channel_use * summary.slots * summary.channels / max(summary.commands, 1)
    punctual = not summary.skipped_slots and summary.late_slots <= CAPACITY.most_late * summary.slots
    return Capacity(
        motes=motes,
        channels=summary.channels,
        memory=rig.stage.site.model.dynamics is not None,
        slot_s=slot_s if punctual and delivered >= CAPACITY.least_delivered and not summary.broken else None,
        cpu_share=None
        if before_s is None or after_s is None
        else (after_s - before_s) / summary.slots / slot_s,
        resident_mb=resident_mb,
        lateness_p99_s=summary.lateness_p99_s,
    )
