"""A mote's battery or capacitor, and its accounts."""

from dataclasses import dataclass

_ROUNDING = 1e-9


@dataclass(slots=True)
class EnergyStore:
    capacity_j: float
    idle_w: float
    stored_j: float
    harvested_j: float = 0.0
    spent_j: float = 0.0
    idle_j: float = 0.0
    spilt_j: float = 0.0
    _drained_s: float = 0.0

    def drain(self, now_s: float) -> bool:
        """Pay for the idle draw up to now. Returns whether the store held out."""
        due_j, self._drained_s = self.idle_w * (now_s - self._drained_s), now_s
        paid_j = min(due_j, self.stored_j)
        self.stored_j -= paid_j
        self.idle_j += paid_j
        return paid_j == due_j

    def charge(self, energy_j: float) -> None:
        kept_j = min(energy_j, self.capacity_j - self.stored_j)
        self.stored_j += kept_j
        self.harvested_j += energy_j
        self.spilt_j += energy_j - kept_j

    def affords(self, cost_j: float) -> bool:
        return cost_j * (1 - _ROUNDING) <= self.stored_j

    def pay(self, cost_j: float) -> None:
        paid_j = min(cost_j, self.stored_j)
        self.stored_j -= paid_j
        self.spent_j += paid_j
