"""What each mote can surely pay: its last report, less whatever may have been spent since."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import TypeAdapter

from ehgw.gateway.ordering import LINK_DELAY_SLOTS, ReportOrder
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.wire.messages import MAX_MAGNITUDE, Drop, MessageError, Report

_ANSWERED_SLOTS = 20
"""A paid command stops counting after this long even if `last_slot`, reset by a reboot, never reaches it."""
_MAX_CHARGES = 64
_ROUNDING = 1e-12
"""The share of a store that is held back, so that a mote's own arithmetic never finds it a hair short."""
_LISTENING = 0.9
"""The share of `listen_s` in which a command can still be expected to arrive in time."""


@dataclass(slots=True)
class Charge:
    """The cost of one command."""

    slot: int
    cost_j: float
    answered: bool = False
    settled: bool = False
    """It is out of the last reported store, or the command never arrived."""


@dataclass(slots=True)
class _Account:
    order: ReportOrder = field(default_factory=ReportOrder)
    charges: list[Charge] = field(default_factory=list)
    reported_j: float | None = None
    harvested_j: float | None = None


_ACCOUNTS = TypeAdapter(list[_Account])
_COLUMNS = ("balance_j", "_report_slot", "_arrived_j", "_heard", "_reported_gain", "_listen_until_s")


def usable(network: Network) -> Network:
    """The network as a policy should see it: a store is full when `spendable_j` can rise no further."""
    held_back_j = network.idle_w * network.slot_s * (LINK_DELAY_SLOTS + 3)
    least_j = network.overhead_j + network.idle_w * network.slot_s * _ROUNDING
    return replace(network, capacity_j=np.maximum(network.capacity_j - held_back_j, least_j))


class Ledger:
    """Every mote's energy, gain and listening time. Arrays are (M,)."""

    def __init__(self, site: Site) -> None:
        motes = len(site.motes)
        self._site = site
        self._accounts = [_Account() for _ in range(motes)]
        self.balance_j = np.zeros(motes)
        """The reported store less unsettled charges."""
        self._report_slot = np.zeros(motes, np.int64)
        self._arrived_j = np.zeros(motes)
        self._heard = np.zeros(motes, bool)
        self._reported_gain = np.full(motes, np.nan)
        self._listen_until_s = np.full(motes, np.inf)

    def spendable_j(self, slot: int) -> Floats:
        """No harvest is assumed, and idle draw runs from when the report may have left to the slot's end."""
        network = self._site.network
        idle_slots = slot + 1 - self._report_slot + LINK_DELAY_SLOTS
        left_j: Floats = self.balance_j - network.idle_w * network.slot_s * idle_slots
        return np.maximum(left_j, 0.0) * (1 - _ROUNDING)

    def channel_gain(self) -> Floats:
        return np.where(np.isnan(self._reported_gain), self._site.channel_gain, self._reported_gain)

    @property
    def sleepers(self) -> Bools:
        return self._listen_until_s < np.inf

    def listening(self, monotonic_s: float) -> Bools:
        return monotonic_s < self._listen_until_s

    def take_arrivals(self) -> tuple[Floats, Bools]:
        """The energy learnt of since the last call, and who reported."""
        taken = self._arrived_j, self._heard
        self._arrived_j, self._heard = np.zeros_like(self._arrived_j), np.zeros_like(self._heard)
        return taken

    def report(self, mote: int, report: Report, slot: int, monotonic_s: float) -> None:
        """Take a report that arrived during `slot`, or raise `MessageError`."""
        account, stored_j = self._accounts[mote], self._stored_j(mote, report)
        boot, last_heard = account.order.boot, account.order.slot
        if not account.order.accept(report, slot):
            raise MessageError(Drop.STALE_REPORT, f"boot {report.boot}, seq {report.seq} is not the latest")
        paid_j = _settle(account, report.last_slot, slot)

        if account.reported_j is None:
            arrived_j = stored_j
        elif report.harvested_j is None or account.harvested_j is None:
            network = self._site.network
            idle_j = network.idle_w[mote] * network.slot_s * (slot - last_heard)
            arrived_j = stored_j - account.reported_j + paid_j + (idle_j if stored_j > 0 else 0.0)
        elif report.boot != boot or report.harvested_j < account.harvested_j:
            arrived_j = report.harvested_j
        else:
            arrived_j = report.harvested_j - account.harvested_j
        self._arrived_j[mote] += max(arrived_j, 0.0)

        account.reported_j, account.harvested_j = stored_j, report.harvested_j
        self.balance_j[mote] = stored_j - sum(c.cost_j for c in account.charges if not c.settled)
        self._report_slot[mote], self._heard[mote] = slot, True
        gain, listen_s = report.channel_gain, report.listen_s
        self._reported_gain[mote] = np.nan if gain is None else max(gain, 1 / MAX_MAGNITUDE)
        self._listen_until_s[mote] = np.inf if listen_s is None else monotonic_s + _LISTENING * listen_s

    def charge(self, mote: int, slot: int, cost_j: float) -> None:
        charges = self._accounts[mote].charges
        charges.append(Charge(slot, cost_j))
        self.balance_j[mote] -= cost_j
        if len(charges) > _MAX_CHARGES:  # a mote that never reports: its oldest debts become one
            oldest = charges.pop(0)
            if not oldest.settled:
                charges[0].cost_j += oldest.cost_j

    def charges(self, mote: int) -> list[Charge]:
        """The mote's recent commands, oldest first."""
        return self._accounts[mote].charges

    def answer(self, mote: int, charge: Charge, *, declined: bool) -> None:
        charge.answered = True
        if declined:
            self.balance_j[mote] += 0.0 if charge.settled else charge.cost_j
            charge.cost_j = 0.0

    def snapshot(self) -> Snapshot:
        accounts = np.frombuffer(_ACCOUNTS.dump_json(self._accounts), np.uint8)
        return {"accounts": accounts} | {name.lstrip("_"): getattr(self, name).copy() for name in _COLUMNS}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        accounts, kept = _ACCOUNTS.validate_json(snapshot["accounts"].tobytes()), rows >= 0
        self._accounts = [accounts[row] if row >= 0 else _Account() for row in rows]
        for name in _COLUMNS:
            getattr(self, name)[kept] = snapshot[name.lstrip("_")][rows[kept]]

    def sit_out(self, downtime_s: float) -> None:
        """Allow for a time without a gateway: idle draw went on, and sleeping radios are off again."""
        self.balance_j -= self._site.network.idle_w * downtime_s
        self._listen_until_s[self.sleepers] = -np.inf

    def distrust(self) -> None:
        """Commands may have gone out that nobody wrote down: no mote has energy until it reports."""
        self.balance_j[:] = 0.0
        for account in self._accounts:
            account.charges.clear()

    def _stored_j(self, mote: int, report: Report) -> float:
        site, stored_j = self._site, report.stored_j
        if stored_j is None:
            if report.voltage_v is None or math.isnan(site.capacitance_f[mote]):
                raise MessageError(
                    Drop.INVALID, "voltage_v needs capacitance_f and cutoff_v to be configured"
                )
            stored_j = (
                site.capacitance_f[mote] / 2 * (max(report.voltage_v, 0) ** 2 - site.cutoff_v[mote] ** 2)
            )
        return float(min(max(stored_j, 0.0), site.network.capacity_j[mote], MAX_MAGNITUDE))


def _settle(account: _Account, last_slot: int | None, slot: int) -> float:
    """Mark the charges that a new report accounts for, and return what the mote newly paid."""
    if last_slot is None:
        last_slot = max((charge.slot for charge in account.charges if charge.answered), default=-1)
    paid_j = 0.0
    for charge in account.charges:
        paid = charge.slot <= last_slot
        if paid and not charge.settled:
            paid_j += charge.cost_j
        patience = _ANSWERED_SLOTS if charge.answered else LINK_DELAY_SLOTS
        charge.settled = paid or slot - charge.slot > patience
    # Settled charges stay a little, for late samples and for a report from a boot that we never saw.
    account.charges = [c for c in account.charges if not c.settled or slot - c.slot <= 2 * LINK_DELAY_SLOTS]
    return paid_j
