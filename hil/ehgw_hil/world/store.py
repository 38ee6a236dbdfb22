"""A mote's battery or capacitor, and its accounts."""

from dataclasses import dataclass

_ROUNDING = 1e-9


@dataclass(slots=True)
class EnergyStore:
    capacity_j: float
    idle_w: float
    stored_j: float
    harvested_j: float = 0.0
    listen_w: float = 0.0
    """The draw of a receiver that is on."""
    spent_j: float = 0.0
    """On everything but idling."""
    control_j: float = 0.0
    """The part of that which went on reports, listening and downlinks."""
    idle_j: float = 0.0
    spilt_j: float = 0.0
    _drained_s: float = 0.0

    def drain(self, now_s: float) -> bool:
        """Pay for the steady draws up to now. Returns whether the store held out."""
        elapsed_s, self._drained_s = now_s - self._drained_s, now_s
        due_j = (self.idle_w + self.listen_w) * elapsed_s
        if due_j:
            share = min(self.stored_j / due_j, 1.0)
            self.pay_for_control(share * self.listen_w * elapsed_s)
            idle_j = min(share * self.idle_w * elapsed_s, self.stored_j)
            self.stored_j -= idle_j
            self.idle_j += idle_j
        return not due_j or share == 1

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

    def pay_for_control(self, cost_j: float) -> None:
        self.control_j += min(cost_j, self.stored_j)
        self.pay(cost_j)
