"""One mote's recent commands, and which of them its reports have accounted for."""

from dataclasses import dataclass

from ehgw.gateway.ledger.ordering import LINK_DELAY_SLOTS, ReportOrder
from ehgw.model.snapshot import stored


@dataclass(frozen=True)
class LedgerSettings:
    answered_slots: int = 20
    """A paid command stops counting after this long, even if a reboot has reset `last_slot`."""
    most_charges: int = 64
    """Bounds the memory that a mote takes if it never reports."""
    listening: float = 0.9
    """The share of `listen_s` in which a command can still be expected to arrive in time."""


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
    order: ReportOrder = stored("order", factory=ReportOrder)
    charges: list[Charge] = stored("charges", factory=list)
    reported_j: float | None = stored("reported_j", None)
    harvested_j: float | None = stored("harvested_j", None)

    def charge(self, slot: int, cost_j: float) -> None:
        self.charges.append(Charge(slot, cost_j))
        if len(self.charges) > LEDGER.most_charges:  # its oldest debts become one
            oldest = self.charges.pop(0)
            if not oldest.settled:
                self.charges[0].cost_j += oldest.cost_j

    def settle(self, last_slot: int | None, slot: int) -> float:
        """Mark the charges that a report in `slot` accounts for, and return the joules newly paid."""
        if last_slot is None:
            last_slot = max((charge.slot for charge in self.charges if charge.answered), default=-1)
        paid_j = 0.0
        for charge in self.charges:
            paid = charge.slot <= last_slot
            if paid and not charge.settled:
                paid_j += charge.cost_j
            patience = LEDGER.answered_slots if charge.answered else LINK_DELAY_SLOTS
            charge.settled = paid or slot - charge.slot > patience
        # Settled charges stay a little, for late samples and for a report from a boot that we never saw.
        self.charges = [c for c in self.charges if not c.settled or slot - c.slot <= 2 * LINK_DELAY_SLOTS]
        return paid_j
