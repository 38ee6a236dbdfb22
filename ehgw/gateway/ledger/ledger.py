"""What each mote can surely pay: its last report, less whatever may have been spent since."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pydantic import TypeAdapter

from ehgw.gateway.ledger.account import LEDGER, Account, Charge
from ehgw.gateway.ledger.costs import ROUNDING
from ehgw.gateway.ledger.ordering import LINK_DELAY_SLOTS
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import Moment
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.snapshot import Learnt, stored
from ehgw.wire.messages import MAX_MAGNITUDE, Drop, MessageError, Report, Telemetry

_ACCOUNTS = TypeAdapter(list[Account])


class Arrivals(NamedTuple):
    """The harvest learnt of in one slot, before any draw, and whose is up to date. Arrays are (M,)."""

    arrived_j: Floats
    heard: Bools


@dataclass(eq=False)
class LedgerColumns(Learnt):
    """Arrays are (M,)."""

    balance_j: Floats = stored("balance_j")
    """The reported store less unsettled charges."""
    report_slot: Ints = stored("report_slot")
    """Zero for a mote that has never told its store."""
    arrived_j: Floats = stored("arrived_j")
    heard: Bools = stored("heard")
    reported_gain: Floats = stored("reported_gain")
    listen_until_s: Floats = stored("listen_until_s")
    reporting_w: Floats = stored("reporting_w")
    """The running mean draw of unprompted reports, and of listening after each report."""
    sensing_w: Floats = stored("sensing_w")
    """The draw of a rule's checks."""
    packets: Ints = stored("packets")
    """Answers and uplinks that have arrived."""
    spent_j: Floats = stored("spent_j")
    """On packets, readings, reports and listening, by the configured costs."""
    bad_voltage_v: Floats = stored("bad_voltage_v")
    """The last report's voltage if it was not believed, else NaN."""
    shared_id: Bools = stored("shared_id")
    counter_stuck: Bools = stored("counter_stuck")

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(
            balance_j=np.zeros(motes),
            report_slot=np.zeros(motes, np.int64),
            arrived_j=np.zeros(motes),
            heard=np.zeros(motes, bool),
            reported_gain=np.full(motes, np.nan),
            listen_until_s=np.full(motes, np.inf),
            reporting_w=np.zeros(motes),
            sensing_w=np.zeros(motes),
            packets=np.zeros(motes, np.int64),
            spent_j=np.zeros(motes),
            bad_voltage_v=np.full(motes, np.nan),
            shared_id=np.zeros(motes, bool),
            counter_stuck=np.zeros(motes, bool),
        )


class Ledger:
    """Every mote's energy, gain and listening time. Arrays are (M,). Others only read `columns`."""

    def __init__(self, site: Site) -> None:
        motes = len(site.motes)
        self._site = site
        self._accounts = [Account() for _ in range(motes)]
        self.columns = LedgerColumns.start(motes)

    @property
    def reported(self) -> Bools:
        """Who has ever told its store."""
        return self.columns.report_slot > 0

    @property
    def sleepers(self) -> Bools:
        """The commanded motes that listen only for a while after each report."""
        return self.columns.listen_until_s < np.inf

    @property
    def upkeep_w(self) -> Floats:
        """What listening and unprompted reports draw."""
        return self.columns.reporting_w + self._site.listen_w * (self._site.commanded & ~self.sleepers)

    def spendable_j(self, slot: int) -> Floats:
        """No harvest is assumed, and every draw runs from when the report may have left to the slot's end."""
        network, columns = self._site.network, self.columns
        idle_slots = slot + 1 - columns.report_slot + LINK_DELAY_SLOTS
        draw_w = network.idle_w + self.upkeep_w + columns.sensing_w
        left_j: Floats = columns.balance_j - draw_w * network.slot_s * idle_slots
        return np.maximum(left_j, 0.0) * (1 - ROUNDING)

    def channel_gain(self) -> Floats:
        reported = self.columns.reported_gain
        return np.where(np.isnan(reported), self._site.channel_gain, reported)

    def listening(self, monotonic_s: float) -> Bools:
        return monotonic_s < self.columns.listen_until_s

    def begin_slot(self) -> Arrivals:
        """Count a slot's steady draw as spent, and return the harvest learnt of since the last call."""
        columns = self.columns
        columns.spent_j += (
            (self.upkeep_w + columns.sensing_w) * self._site.network.slot_s * (columns.packets > 0)
        )
        arrivals = Arrivals(columns.arrived_j, columns.heard)
        columns.arrived_j, columns.heard = np.zeros_like(columns.arrived_j), np.zeros_like(columns.heard)
        return arrivals

    def expect_checks(self, check_s: Floats) -> None:
        """From now on each mote takes a reading every `check_s` of site time; infinite for never."""
        self.columns.sensing_w = self._site.sense_j / check_s

    def report(self, mote: int, report: Telemetry, now: Moment, checksum: int) -> None:
        """Take the store from an energy report, or from an uplink. Raises `MessageError`."""
        site, account, columns = self._site, self._accounts[mote], self.columns
        order, stored_j = account.order, self._stored_j(mote, report)
        rebooted, sent = report.boot != order.boot, order.sent_since(report.boot, report.seq)
        elapsed_s = (now.slot - order.slot) * site.network.slot_s
        is_news = order.accept(report.boot, report.seq, now.slot, checksum)
        columns.shared_id[mote] = order.shared
        if not is_news:
            raise MessageError(Drop.STALE_REPORT, f"boot {report.boot}, seq {report.seq} is not the latest")

        paid_j, listen_s = account.settle(report.last_slot, now.slot), report.listen_s
        window_j = site.listen_w[mote] * (listen_s or 0.0) * site.speedup
        report_j = site.report_j[mote] if isinstance(report, Report) else 0.0
        reporting_j = max(sent - len(paid_j), 0) * report_j + sent * window_j
        draw_w = site.network.idle_w[mote] + columns.sensing_w[mote]
        if listen_s is None and site.commanded[mote]:
            draw_w += site.listen_w[mote]
        spent_j = (
            sum(paid_j) + account.uplinks_j + reporting_j + (draw_w * elapsed_s if stored_j > 0 else 0.0)
        )
        if account.reported_j is not None:
            drawn_w = reporting_j / max(elapsed_s, site.network.slot_s)
            columns.reporting_w[mote] += LEDGER.upkeep_weight * (drawn_w - columns.reporting_w[mote])
        columns.arrived_j[mote] += account.harvest_since(report, stored_j, float(spent_j), rebooted=rebooted)
        account.uplinks_j, columns.counter_stuck[mote] = 0.0, account.counter_stuck

        # The store was read before this report was sent, and before the listening that follows it.
        owed_j = report_j + window_j + sum(charge.cost_j for charge in account.charges if not charge.settled)
        columns.balance_j[mote] = stored_j - owed_j
        columns.report_slot[mote], columns.heard[mote] = now.slot, True
        if site.commanded[mote]:
            gain = report.channel_gain
            columns.reported_gain[mote] = np.nan if gain is None else max(gain, 1 / MAX_MAGNITUDE)
            columns.listen_until_s[mote] = (
                np.inf if listen_s is None else now.monotonic_s + LEDGER.listening * listen_s
            )

    def tells_store(self, mote: int, uplink: Telemetry) -> bool:
        """Whether an uplink gives the mote's joules, so that it is an energy report too."""
        by_voltage = uplink.voltage_v is not None and not math.isnan(self._site.capacitance_f[mote])
        return by_voltage or uplink.stored_j is not None

    def pay_uplinks(self, mote: int, sent: int) -> None:
        """One uplink has arrived, of `sent` that the mote has paid for since the last."""
        cost_j, columns = float(sent * self._site.network.overhead_j[mote]), self.columns
        self._accounts[mote].uplinks_j += cost_j
        columns.balance_j[mote] -= cost_j
        columns.spent_j[mote] += cost_j
        columns.packets[mote] += 1

    def charge(self, mote: int, slot: int, cost_j: float) -> None:
        self._accounts[mote].charge(slot, cost_j)
        self.columns.balance_j[mote] -= cost_j

    def charges(self, mote: int) -> list[Charge]:
        """The mote's recent commands, oldest first."""
        return self._accounts[mote].charges

    def answer(self, mote: int, charge: Charge, *, declined: bool) -> None:
        charge.answered = True
        if declined:
            self.columns.balance_j[mote] += 0.0 if charge.settled else charge.cost_j
            charge.cost_j = 0.0
        self.columns.spent_j[mote] += charge.cost_j
        self.columns.packets[mote] += not declined

    def snapshot(self) -> Snapshot:
        accounts = _ACCOUNTS.dump_json(self._accounts, by_alias=True, exclude_defaults=True)
        return {"accounts": np.frombuffer(accounts, np.uint8)} | self.columns.snapshot()

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        self.columns.restore("", snapshot, rows)
        self.columns.listen_until_s[~self._site.commanded] = np.inf
        if "accounts" in snapshot:
            accounts = _ACCOUNTS.validate_json(snapshot["accounts"].tobytes())
            self._accounts = [accounts[row] if row >= 0 else Account() for row in rows]

    def sit_out(self, downtime_s: float) -> None:
        """Allow for a time without a gateway: every draw went on, and sleeping radios are off again."""
        self.columns.balance_j -= (self._site.network.idle_w + self.upkeep_w) * downtime_s
        self.columns.listen_until_s[self.sleepers] = -np.inf

    def distrust(self) -> None:
        """Commands may have gone out that nobody wrote down: a commanded mote is empty until it reports."""
        self.columns.balance_j[self._site.commanded] = 0.0
        for account in self._accounts:
            account.charges.clear()

    def _stored_j(self, mote: int, report: Telemetry) -> float:
        site, stored_j, voltage_v = self._site, report.stored_j, report.voltage_v
        if stored_j is None:
            if voltage_v is None or math.isnan(site.capacitance_f[mote]):
                raise MessageError(
                    Drop.INVALID, "voltage_v needs capacitance_f and cutoff_v to be configured"
                )
            if voltage_v > max(LEDGER.highest_v, LEDGER.cutoffs * site.cutoff_v[mote]):
                self.columns.bad_voltage_v[mote], self.columns.balance_j[mote] = voltage_v, 0.0
                raise MessageError(Drop.BAD_VOLTAGE, f"voltage_v {voltage_v:g} looks like millivolts")
            stored_j = site.capacitance_f[mote] / 2 * (max(voltage_v, 0) ** 2 - site.cutoff_v[mote] ** 2)
        self.columns.bad_voltage_v[mote] = np.nan
        return float(min(max(stored_j, 0.0), site.network.capacity_j[mote], MAX_MAGNITUDE))
