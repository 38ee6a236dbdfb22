"""What a careful owner does with no gateway: send on delta or on a timer, and hold the last value.

Each is played at every setting on a ladder, and gets the best one in hindsight for the energy that ehgw's
motes spent. They meet the same field, harvest, stores, prices and loss, but no other fault.
"""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.prices import packet_j
from ehgw_hil.scoring.settings import RIVALS, warm_up_slots
from ehgw_hil.scoring.summary import Rival, Summary
from ehgw_hil.world.draws import SlotDraws, slot_draws


class _Ladder(NamedTuple):
    """Each rung's setting, (K, 1). A rung is a timer if its threshold is infinite."""

    threshold: Floats
    """In typical changes of a reading from one slot to the next."""
    every_slots: Floats
    """Between checks."""


def _ladder() -> _Ladder:
    thresholds = RIVALS.least_threshold * RIVALS.rung_ratio ** np.arange(RIVALS.rungs)
    on_delta = list(itertools.product(thresholds, RIVALS.check_slots))
    timers = [(np.inf, every) for every in RIVALS.rung_ratio ** np.arange(RIVALS.rungs)]
    threshold, every_slots = np.array(on_delta + timers).T[:, :, None]
    return _Ladder(threshold, every_slots)


@dataclass(frozen=True, eq=False)
class RivalRuns:
    """Totals for each of K rungs and M motes."""

    is_timer: Bools
    """(K,)."""
    squared_error: Floats
    """(Q, K, M), over the `scored` readings, (Q, M)."""
    scored: Floats
    spent_j: Floats
    """(K, M), as are `packets`."""
    packets: Floats

    def best(self, rows: list[int], spent_j: float, packets: int, *, timer: bool) -> list[Rival]:
        """For each quantity, the rival at these motes' energy; or at their packets, where those are free.

        Between two rungs, each figure follows a power law, as it does for a random walk.
        """
        rungs = self.is_timer == timer
        energies, counts = (each[rungs][:, rows].sum(axis=1) for each in (self.spent_j, self.packets))
        costs, allowed = (energies, spent_j) if energies.any() else (counts, packets)
        with np.errstate(invalid="ignore"):
            errors = np.sqrt(
                self.squared_error[:, rungs][..., rows].sum(axis=2)
                / self.scored[:, rows].sum(axis=1)[:, None]
            )
        by_cost = np.lexsort((errors[0], costs))
        front = by_cost[~(errors[0, by_cost] > np.minimum.accumulate(errors[0, by_cost]))]

        def at_our_cost(figures: Floats) -> float:
            log_costs, log_figures = np.log(np.maximum([costs[front], figures[front]], 1e-300))
            return float(np.exp(np.interp(np.log(max(allowed, 1e-300)), log_costs, log_figures)))

        rmses = [None if np.isnan(each).any() else at_our_cost(each) for each in errors]
        return [Rival(rmse, at_our_cost(energies), round(at_our_cost(counts))) for rmse in rmses]


def play_rivals(stage: Stage, slots: int) -> RivalRuns:
    """Play every rung through the first slots of a stage."""
    site, network, ladder = stage.site, stage.site.network, _ladder()
    shape, rng = (len(ladder.threshold), len(site.motes)), stage.scenario.rng("rivals")
    is_timer = np.isinf(ladder.threshold)
    thresholds = _typical_changes(stage)[:, None, None] * ladder.threshold
    stored_j = np.zeros(shape) + np.minimum(stage.scenario.firmware.initial_j, network.capacity_j)
    held = np.array([np.zeros(shape) + source.mean for source in stage.sources])
    sent, is_due = np.full_like(held, np.inf), np.ones(shape, bool)
    runs = RivalRuns(is_timer[:, 0], np.zeros_like(held), np.zeros_like(held[:, 0]), *np.zeros((2, *shape)))
    phase, low_j = rng.random(shape[1]), np.nan_to_num(RIVALS.low_share * network.capacity_j, posinf=0.0)

    for slot, draws in enumerate(itertools.islice(slot_draws(stage), slots)):
        readings, price_j = _readings(draws)[:, None], packet_j(stage, draws.channel_gain)
        is_read = np.isfinite(readings)
        stored_j = np.minimum(stored_j + draws.arrival_j, network.capacity_j)
        is_due |= (slot / ladder.every_slots + phase) % 1 < 1 / ladder.every_slots
        checks = is_due & (stored_j >= price_j + site.sense_j)
        widening = np.sqrt(np.clip(low_j / np.maximum(stored_j, 1e-300), 1, RIVALS.most_widening**2))
        crosses = (np.abs(readings - sent) > thresholds * widening).any(axis=0)
        sends = checks & (crosses | is_timer) & is_read.any(axis=0)
        is_due &= ~checks

        np.copyto(sent, readings, where=sends & is_read)
        np.copyto(held, readings, where=sends & is_read & (rng.random(shape[1]) >= stage.scenario.radio.loss))
        paid_j = checks * site.sense_j + sends * price_j
        stored_j = np.maximum(stored_j - paid_j - network.idle_w * network.slot_s, 0.0)
        runs.spent_j[:] += paid_j
        runs.packets[:] += sends
        if slot >= warm_up_slots(stage.slots):
            runs.squared_error[:] += np.where(is_read, np.square(held - readings), 0.0)
            runs.scored[:] += is_read[:, 0]
    return runs


def with_rivals(summary: Summary, stage: Stage, runs: RivalRuns | None = None) -> Summary:
    """The summary with both rivals: for the site, for each control and for each quantity."""
    runs, index = runs or play_rivals(stage, summary.slots), stage.site.index
    groups, everyone = {}, []
    for control, group in summary.controls.items():
        everyone += (rows := [index[mote] for mote in group.motes])
        on_delta = runs.best(rows, group.spent_j, group.packets, timer=False)
        timer = runs.best(rows, group.spent_j, group.packets, timer=True)
        groups[control] = replace(group, send_on_delta=on_delta[0], fixed_timer=timer[0])
    if not everyone:
        return summary
    on_delta = runs.best(everyone, summary.spent_j, summary.packets, timer=False)
    timer = runs.best(everyone, summary.spent_j, summary.packets, timer=True)
    quantities = {
        name: replace(quantity, send_on_delta_rmse=rival.rmse)
        for (name, quantity), rival in zip(summary.quantities.items(), on_delta, strict=True)
    }
    return replace(
        summary, send_on_delta=on_delta[0], fixed_timer=timer[0], controls=groups, quantities=quantities
    )


def _readings(draws: SlotDraws) -> Floats:
    """(Q, M), at the slot's last sample."""
    return np.array([truth.readings[-1] for truth in draws.truths])


def _typical_changes(stage: Stage) -> Floats:
    """(Q,): the root mean square of a reading's change in one slot, or 1 where nothing changes."""
    readings = np.array(
        [_readings(each) for each in itertools.islice(slot_draws(stage), RIVALS.sampled_slots)]
    )
    squares = np.ma.masked_invalid(np.square(np.diff(readings, axis=0)))
    changes: Floats = np.sqrt(squares.mean(axis=(0, 2)).filled(0.0))
    return np.where(changes > 0, changes, 1.0)
