"""What each mote can surely pay: its last report, less whatever may have been spent since."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import TypeAdapter

from ehgw.gateway.ledger.account import LEDGER, Account, Charge
from ehgw.gateway.ledger.ordering import LINK_DELAY_SLOTS
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored
from ehgw.wire.messages import MAX_MAGNITUDE, Drop, MessageError, Report

_ROUNDING = 1e-12
"""The share of a store that is held back, so that a mote's own arithmetic never finds it a hair short."""
_ACCOUNTS = TypeAdapter(list[Account])


@dataclass(eq=False)
class _Columns(Learnt):
    """Arrays are (M,)."""

    balance_j: Floats = stored("balance_j")
    """The reported store less unsettled charges."""
    report_slot: Ints = stored("report_slot")
    arrived_j: Floats = stored("arrived_j")
    heard: Bools = stored("heard")
    reported_gain: Floats = stored("reported_gain")
    listen_until_s: Floats = stored("listen_until_s")

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(
            balance_j=np.zeros(motes),
            report_slot=np.zeros(motes, np.int64),
            arrived_j=np.zeros(motes),
            heard=np.zeros(motes, bool),
            reported_gain=np.full(motes, np.nan),
            listen_until_s=np.full(motes, np.inf),
        )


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
        self._accounts = [Account() for _ in range(motes)]
        self._columns = _Columns.start(motes)

    @property
    def balance_j(self) -> Floats:
        """The reported store less unsettled charges."""
        return self._columns.balance_j

    def spendable_j(self, slot: int) -> Floats:
        """No harvest is assumed, and idle draw runs from when the report may have left to the slot's end."""
        network = self._site.network
        idle_slots = slot + 1 - self._columns.report_slot + LINK_DELAY_SLOTS
        left_j: Floats = self._columns.balance_j - network.idle_w * network.slot_s * idle_slots
        return np.maximum(left_j, 0.0) * (1 - _ROUNDING)

    def channel_gain(self) -> Floats:
        return np.where(
            np.isnan(self._columns.reported_gain), self._site.channel_gain, self._columns.reported_gain
        )

    @property
    def sleepers(self) -> Bools:
        return self._columns.listen_until_s < np.inf

    def listening(self, monotonic_s: float) -> Bools:
        return monotonic_s < self._columns.listen_until_s

    def take_arrivals(self) -> tuple[Floats, Bools]:
        """The energy learnt of since the last call, and who reported."""
        taken = self._columns.arrived_j, self._columns.heard
        self._columns.arrived_j, self._columns.heard = (
            np.zeros_like(self._columns.arrived_j),
            np.zeros_like(self._columns.heard),
        )
        return taken

    def report(self, mote: int, report: Report, slot: int, monotonic_s: float) -> None:
        """Take a report that arrived during `slot`, or raise `MessageError`."""
        account, stored_j = self._accounts[mote], self._stored_j(mote, report)
        boot, last_heard = account.order.boot, account.order.slot
        if not account.order.accept(report, slot):
            raise MessageError(Drop.STALE_REPORT, f"boot {report.boot}, seq {report.seq} is not the latest")
        paid_j = account.settle(report.last_slot, slot)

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
        self._columns.arrived_j[mote] += max(arrived_j, 0.0)

        account.reported_j, account.harvested_j = stored_j, report.harvested_j
        self._columns.balance_j[mote] = stored_j - sum(c.cost_j for c in account.charges if not c.settled)
        self._columns.report_slot[mote], self._columns.heard[mote] = slot, True
        gain, listen_s = report.channel_gain, report.listen_s
        self._columns.reported_gain[mote] = np.nan if gain is None else max(gain, 1 / MAX_MAGNITUDE)
        self._columns.listen_until_s[mote] = (
            np.inf if listen_s is None else monotonic_s + LEDGER.listening * listen_s
        )

    def charge(self, mote: int, slot: int, cost_j: float) -> None:
        self._accounts[mote].charge(slot, cost_j)
        self._columns.balance_j[mote] -= cost_j

    def charges(self, mote: int) -> list[Charge]:
        """The mote's recent commands, oldest first."""
        return self._accounts[mote].charges

    def answer(self, mote: int, charge: Charge, *, declined: bool) -> None:
        charge.answered = True
        if declined:
            self._columns.balance_j[mote] += 0.0 if charge.settled else charge.cost_j
            charge.cost_j = 0.0

    def snapshot(self) -> Snapshot:
        accounts = np.frombuffer(_ACCOUNTS.dump_json(self._accounts, by_alias=True), np.uint8)
        return {"accounts": accounts} | self._columns.snapshot()

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        self._columns.restore("", snapshot, rows)
        if "accounts" in snapshot:
            accounts = _ACCOUNTS.validate_json(snapshot["accounts"].tobytes())
            self._accounts = [accounts[row] if row >= 0 else Account() for row in rows]

    def sit_out(self, downtime_s: float) -> None:
        """Allow for a time without a gateway: idle draw went on, and sleeping radios are off again."""
        self._columns.balance_j -= self._site.network.idle_w * downtime_s
        self._columns.listen_until_s[self.sleepers] = -np.inf

    def distrust(self) -> None:
        """Commands may have gone out that nobody wrote down: no mote has energy until it reports."""
        self._columns.balance_j[:] = 0.0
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
