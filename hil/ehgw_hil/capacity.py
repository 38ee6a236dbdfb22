"""Finds the shortest slot at which this machine serves a number of motes, by running the real daemon."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ehgw_hil.live.own_site import own_site
from ehgw_hil.scenario.loading import changed, load_scenario
from ehgw_hil.scenario.radios import radio_presets, with_radio
from ehgw_hil.scenario.schema import Scenario


@dataclass(frozen=True)
class CapacitySettings:
    slot_lengths_s: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
    """Tried in turn, from the shortest that a configuration allows."""
    motes_a_packet: int = 20
    """As in the scenario `crowd`."""
    least_slots: int = 15
    """A try lasts this many slots, and `least_s`: long enough for a machine to fall behind."""
    least_s: float = 4.0
    least_delivered: float = 0.98
    """The share of the motes' packets that must reach an estimate."""
    most_late: float = 0.01
    """The share of slots that may be late."""
    ample_w: float = 0.02
    """The most that a mote of `crowd` radiates. With no radio named, an uplink costs a slot of this."""


CAPACITY = CapacitySettings()


@dataclass(frozen=True)
class Capacity:
    motes: int
    channels: int
    memory: bool
    """Whether fusion had memory."""
    slot_s: float | None
    """The shortest that held; None if none did."""
    cpu_share: float | None
    """The daemon's, of one core. None where the system does not say; so is `resident_mb`."""
    resident_mb: float | None
    lateness_p99_s: float
    control: str
    mote_w: float
    """What the average mote drew for readings, packets, reports and listening, at the last slot tried."""


def crowd(
    motes: int, slot_s: float, slots: int, control: str = "command", radio: str | None = None
) -> Scenario:
    """A site of this size, in which one mote in twenty sends in each slot and none lacks energy."""
    packets = math.ceil(motes / CAPACITY.motes_a_packet)
    changes: dict[str, object] = {
        "slots": slots,
        "source.motes": motes,
        "schedule.slot_s": slot_s,
        "schedule.channels": packets,
        "mote_defaults.control": control,
    }
    if control != "command":
        changes |= {
            "schedule.uplinks_per_hour": packets * 3600 / slot_s,
            "firmware.send_every_slots": CAPACITY.motes_a_packet,
            "mote_defaults.overhead_j": CAPACITY.ample_w * slot_s,
        }
    if radio:
        costs = radio_presets()[radio]
        slot_j = (
            costs.overhead_j + costs.report_j + costs.sense_j + (costs.listen_w + CAPACITY.ample_w) * slot_s
        )
        stores = dict.fromkeys(("mote_defaults.capacity_j", "firmware.initial_j"), 100 * slot_j)
        changes |= with_radio(radio) | stores | {"harvest.power_w": slot_j / slot_s}
    return changed(load_scenario("crowd"), changes)


def measure(
    sizes: Sequence[int], control: str, radio: str | None, announce: Callable[[int, float], None]
) -> Iterator[Capacity]:
    """Rising numbers of motes in; the capacity at each out. Each starts at the last one's slot length."""
    lengths_s = list(CAPACITY.slot_lengths_s)
    for motes in sizes:
        for slot_s in lengths_s:
            announce(motes, slot_s)
            slots = max(CAPACITY.least_slots, round(CAPACITY.least_s / slot_s))
            if (capacity := _try(crowd(motes, slot_s, slots, control, radio))).slot_s:
                break
        lengths_s = lengths_s[lengths_s.index(slot_s) :]
        yield capacity


def _try(scenario: Scenario) -> Capacity:
    with own_site(scenario) as own:
        rehearsal = own.rehearse()
        before_s = own.daemon.cpu_s()
        rehearsal.play()
        after_s, resident_mb = own.daemon.cpu_s(), own.daemon.peak_resident_mb()
    summary, slot_s = rehearsal.trial.tally(), scenario.schedule.slot_s
    [control] = summary.controls
    # The uplinks of the last slot may still be on their way.
    delivered = summary.used / max(summary.commands or summary.packets * (1 - 1 / summary.slots), 1)
    punctual = not summary.skipped_slots and summary.late_slots <= CAPACITY.most_late * summary.slots
    return Capacity(
        motes=summary.motes,
        channels=summary.channels,
        memory=own.stage.site.quantities[0].model.dynamics is not None,
        slot_s=slot_s if punctual and delivered >= CAPACITY.least_delivered and not summary.broken else None,
        cpu_share=None
        if before_s is None or after_s is None
        else (after_s - before_s) / summary.slots / slot_s,
        resident_mb=resident_mb,
        lateness_p99_s=summary.lateness_p99_s,
        control=control,
        mote_w=summary.spent_j / summary.motes / (summary.slots * slot_s),
    )
