"""From the motes' energy reports to a forecast of their harvest, slot by slot."""

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt
from ehgw.planning.energy.daily import DailyHarvest
from ehgw.planning.energy.forecast import HarvestForecast
from ehgw.planning.energy.moments import HarvestMoments
from ehgw.planning.energy.settings import HARVEST


class HarvestForecaster:
    """Call `learn` once a slot, and read `forecast`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._moments, self._daily = HarvestMoments.start(network.motes), DailyHarvest.start(network)
        self.forecast = HarvestForecast.start(network.motes)
        self.upkeep_w: Floats | float = 0.0
        """A draw that the forecast should allow for, on top of the network's `idle_w`."""

    def learn(
        self, slot: int, stored_j: Floats, arrived_j: Floats, heard: Bools, slots_left: int | None = None
    ) -> None:
        """Take in one slot's reports, each (M,) and meant as in `Situation`, and update the forecast."""
        moments, has_rate = self._moments, heard
        if slots_left is None:
            # A problem's stores start empty. A real mote's first report is savings, which tell of no rate.
            has_rate = heard & (moments.reports > 0)
            arrived_j = moments.with_hidden_harvest(arrived_j, stored_j, self._network.capacity_j)
        memory_slots = max(HARVEST.farthest_days * self._daily.day_slots, HARVEST.farthest_slots)
        span_slots = moments.learn(slot, arrived_j, heard, has_rate, memory_slots)
        self._daily.learn(slot, span_slots, moments.latest_j, moments.mean_j, moments.known_slots)
        if slots_left is not None or not self._is_fresh():
            self._forecast_again(slots_left)

    def snapshot(self) -> Snapshot:
        return {key: array for name, part in self._parts() for key, array in part.snapshot(name).items()}

    def fits(self, snapshot: Snapshot) -> bool:
        """Whether a snapshot was taken at this slot length. All that is learnt is counted in slots."""
        return bool(snapshot.get("day.slots") == self._daily.day_slots)

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a snapshot that `fits`, in which mote i was `rows[i]`, or -1 if it is new."""
        for name, part in self._parts():
            part.restore(name, snapshot, rows)

    def _parts(self) -> list[tuple[str, Learnt]]:
        return [("harvest", self._moments), ("day", self._daily), ("outlook", self.forecast)]

    def _is_fresh(self) -> bool:
        fresh_slots = min(HARVEST.fresh_days * self._daily.day_slots, HARVEST.fresh_slots)
        return not self._moments.is_young and 0 <= self._moments.slot - self.forecast.slot < fresh_slots

    def _forecast_again(self, slots_left: int | None) -> None:
        moments, forecast, day_slots = self._moments, self.forecast, self._daily.day_slots
        # Savings are not spread over days until days have been watched.
        farthest = max(min(HARVEST.farthest_days * day_slots, moments.age_slots), HARVEST.farthest_slots)
        forecast.slot = moments.slot
        forecast.farthest_slots = min(farthest, max((slots_left or np.inf) - 1, 1))
        slots = forecast.horizon_slots
        expected_j = self._daily.expected_j(moments.slot, slots[:, 0], moments.mean_j)
        expected_j, variance = (
            moments.pooled(expected_j) if moments.is_young else (expected_j, moments.variance)
        )
        # Nobody can stand in when a dull day hits every mote, so a day's harvest is doubted as a whole.
        trust = HARVEST.planned_share * (1 - moments.common_swing() * np.minimum(day_slots / slots, 1.0))
        margin_j = HARVEST.burst_margin_deviations * np.sqrt(slots * variance)
        safe_j = trust * np.maximum(expected_j - margin_j, 0.0)
        idle_j = slots * ((self._network.idle_w + self.upkeep_w) * self._network.slot_s)
        forecast.expected_j, forecast.safe_j = (expected_j - idle_j).T, (safe_j - idle_j).T
