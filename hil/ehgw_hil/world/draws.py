"""The random draws of each slot: readings, harvest, fading and faults. The gateway cannot change them."""

from collections.abc import Iterator
from dataclasses import dataclass

from ehgw.model.arrays import Floats
from ehgw.wire.messages import Publish
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.faults import FaultDraws
from ehgw_hil.world.harvest import arrivals_j
from ehgw_hil.world.radio import fading_gains
from ehgw_hil.world.source import Truth


@dataclass(frozen=True, eq=False)
class SlotDraws:
    """One slot's draws."""

    truths: tuple[Truth, ...]
    """One for each quantity."""
    sensed: tuple[Floats, ...]
    """Each (n, M): the readings, with wild ones among them."""
    arrival_j: Floats
    channel_gain: Floats
    failures: list[tuple[int, int]]
    outage_slots: int
    garbage: list[Publish]


def slot_draws(stage: Stage) -> Iterator[SlotDraws]:
    """A stage in; its draws for slot 0, 1, 2 and so on out, the same at every call."""
    scenario, site = stage.scenario, stage.site
    slot_s = site.network.slot_s
    fields = [
        source.play(slot_s, site.samples_per_slot, scenario.rng(f"source {place}" if place else "source"))
        for place, source in enumerate(stage.sources)
    ]
    arrivals = arrivals_j(
        scenario.harvest, stage.data.trace, len(site.motes), slot_s, scenario.rng("harvest")
    )
    gains = fading_gains(scenario.radio, site.channel_gain, scenario.rng("fading"))
    faults = FaultDraws(scenario.faults, site.topics, site.motes, scenario.rng("faults"))
    for truths, arrival_j, gain in zip(zip(*fields, strict=True), arrivals, gains, strict=True):
        sensed = tuple(faults.with_wild_readings(truth.readings) for truth in truths)
        yield SlotDraws(
            truths, sensed, arrival_j, gain, faults.failures(), faults.outage_slots(), faults.garbage()
        )
