"""One mote's recent commands, and which of them its reports have accounted for."""

from dataclasses import dataclass

from ehgw.gateway.ledger.ordering import LINK_DELAY_SLOTS, MessageOrder
from ehgw.model.snapshot import stored
from ehgw.wire.messages import Telemetry


@dataclass(frozen=True)
class LedgerSettings:
    answered_slots: int = 20
    """A paid command stops counting after this long, even if a reboot has reset `last_slot`."""
    most_charges: int = 64
    """Bounds the memory that a mote takes if it never reports."""
    listening: float = 0.9
    """The share of `listen_s` in which a command can still be expected to arrive in time."""
    clear_rise: float = 0.2
    """A store that rises by this share has harvested: no error of measurement is as large."""
    highest_v: float = 60.0
    cutoffs: float = 10.0
    """A voltage above both `highest_v` and this many times `cutoff_v` is in some other unit."""
    upkeep_weight: float = 0.2
    """The latest report's weight in the running mean of what listening and reporting draw."""


LEDGER = LedgerSettings()


@dataclass(slots=True)
class Charge:
    """The cost of one command."""

    slot: int = stored("slot")
    cost_j: float = stored("cost_j")
    answered: bool = stored("answered", False)
    settled: bool = stored("settled", False)
    """It is out of the last reported store, or the command never arrived."""


@dataclass(slots=True)
class Account:
    order: MessageOrder = stored("order", factory=MessageOrder)
    charges: list[Charge] = stored("charges", factory=list)
    reported_j: float | None = stored("reported_j", None)
    harvested_j: float | None = stored("harvested_j", None)
    lowest_j: float = stored("lowest_j", 0.0)
    """The emptiest that the store has been since `harvested_j` last moved."""
    counter_stuck: bool = stored("counter_stuck", False)
    """`harvested_j` stands still although the store has risen, as a 32-bit float does when it is large."""
    uplinks_j: float = stored("uplinks_j", 0.0)
    """The cost of uplinks since the last reported store."""

    def charge(self, slot: int, cost_j: float) -> None:
        self.charges.append(Charge(slot, cost_j))
        if len(self.charges) > LEDGER.most_charges:  # its oldest debts become one
            oldest = self.charges.pop(0)
            if not oldest.settled:
                self.charges[0].cost_j += oldest.cost_j

    def harvest_since(self, report: Telemetry, stored_j: float, spent_j: float, *, rebooted: bool) -> float:
        """The joules that arrived between the last report and this one, in which `spent_j` were spent."""
        before_j, counted_j = self.reported_j, self.harvested_j
        self.reported_j, self.harvested_j = stored_j, report.harvested_j
        if report.harvested_j is None or report.harvested_j != counted_j or rebooted:
            self.lowest_j, self.counter_stuck = stored_j, False
        else:
            self.lowest_j = min(self.lowest_j or stored_j, stored_j)
            self.counter_stuck |= stored_j > (1 + LEDGER.clear_rise) * self.lowest_j > 0
        if before_j is None:
            return stored_j
        if report.harvested_j is None or counted_j is None or self.counter_stuck:
            return max(stored_j - before_j + spent_j, 0.0)
        if rebooted or report.harvested_j < counted_j:
            return max(report.harvested_j, 0.0)
        return report.harvested_j - counted_j

    def settle(self, last_slot: int | None, slot: int) -> list[float]:
        """Mark the charges that a report in `slot` accounts for, and return the costs newly paid."""
        if last_slot is None:
            last_slot = max((charge.slot for charge in self.charges if charge.answered), default=-1)
        paid_j = []
        for charge in self.charges:
            paid = charge.slot <= last_slot
            if paid and not charge.settled:
                paid_j.append(charge.cost_j)
            patience = LEDGER.answered_slots if charge.answered else LINK_DELAY_SLOTS
            charge.settled = paid or slot - charge.slot > patience
        # Settled charges stay a little, for late samples and for a report from a boot that we never saw.
        self.charges = [c for c in self.charges if not c.settled or slot - c.slot <= 2 * LINK_DELAY_SLOTS]
        return paid_j
