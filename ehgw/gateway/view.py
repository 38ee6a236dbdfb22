"""The site at a glance, for an operator."""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from ehgw.devices import DeviceFault, DeviceReader
from ehgw.gateway.control.command.commands import min_power_w
from ehgw.gateway.control.command.controller import CommandControl
from ehgw.gateway.control.timed.controller import TimedControl
from ehgw.gateway.control.timed.view import TimedView
from ehgw.gateway.estimator import Estimator
from ehgw.gateway.intake import Intake
from ehgw.gateway.ledger import usable
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import Moment
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.planning.policy import Reason

_SILENT_SLOTS = 30
"""Three reports of a commanded mote missed at the slowest advised pace."""
_SILENT_AT_LEAST_S = 60.0
_RETAINED_S = 86_400.0
"""A mote with a retained reading has its topic right, and gets so long to send a new one."""


class MoteState(IntEnum):
    """What a mote is doing. Troubles come first. `_states` says which wins where several apply."""

    NEVER_HEARD = 0
    SHARED_ID = auto()
    """Two boards take turns under its id."""
    BAD_VOLTAGE = auto()
    """Its `voltage_v` is too high to be in volts."""
    DECLINING = auto()
    """It keeps declining commands that its reports say it can pay."""
    NOT_ANSWERING = auto()
    SILENT = auto()
    """Its messages have stopped."""
    SENSOR_FAILED = auto()
    """It sends null or NaN for a reading."""
    OUT_OF_RANGE = auto()
    STUCK = auto()
    TRANSMITTING = auto()
    WITHIN_TOLERANCE = auto()
    ASLEEP = auto()
    NO_ENERGY = auto()
    SAVING = auto()
    REDUNDANT = auto()
    OUTRANKED = auto()
    WAITING = auto()
    """No slot has been planned since it could take part."""
    RETAINED = auto()
    """All that has come is a reading that the broker had kept."""

    @property
    def troubled(self) -> bool:
        return self <= MoteState.STUCK


@dataclass(frozen=True, eq=False)
class MoteViews:
    """A copy that other threads may read. Arrays are (M,), and NaN stands for never or unknown."""

    state: Ints
    rival: Ints
    """For a redundant mote, the one that it adds little to."""
    heard_ago_s: Floats
    reading_ago_s: Floats
    """(Q, M): real seconds since the last real reading was taken; infinite for a retained one."""
    drift: Floats
    """(Q, M): how much a drifting sensor reads above what its neighbours imply, in the quantity's unit."""
    failing_since_unix_s: Floats
    stored_j: Floats
    """Zero unless it is `reported`."""
    reported: Bools
    needed_j: Floats
    """The price of the cheapest packet that carries a reading."""
    packets: Ints
    """Answers and uplinks that have arrived, ever."""
    spent_j: Floats
    """On packets, readings, reports and listening, ever, by the configured costs."""
    bad_voltage_v: Floats
    counter_stuck: Bools
    """Its `harvested_j` stands still although its store has risen."""
    battery_level: Floats
    """From 0 to 1."""
    battery_trend_per_day: Floats
    battery_percent: Floats
    voltage_v: Floats
    timed: TimedView
    device_faults: tuple[DeviceFault, ...]


def view_of(
    site: Site,
    now: Moment,
    intake: Intake,
    estimator: Estimator,
    commands: CommandControl,
    timed: TimedControl,
    devices: DeviceReader,
) -> MoteViews:
    """Gather what the gateway's parts know of each mote."""
    ledger, batteries, columns = intake.ledger, intake.batteries, intake.ledger.columns
    heard_ago_s, timed_view = now.monotonic_s - intake.heard_s, timed.view()
    command_j = usable(site).cost_j(min_power_w(site, ledger.channel_gain()))
    return MoteViews(
        state=_states(site, now, intake, estimator, commands, timed_view),
        rival=commands.decision.rival,
        heard_ago_s=heard_ago_s,
        reading_ago_s=(now.site_s - intake.screen.latest_s) / site.speedup,
        drift=estimator.drift,
        failing_since_unix_s=commands.attendance.failing_since_unix_s.copy(),
        stored_j=np.maximum(columns.balance_j, 0.0),
        reported=ledger.reported,
        needed_j=np.where(site.commanded, command_j, site.network.overhead_j + site.sense_j),
        packets=columns.packets.copy(),
        spent_j=columns.spent_j.copy(),
        bad_voltage_v=columns.bad_voltage_v.copy(),
        counter_stuck=columns.counter_stuck.copy(),
        battery_level=batteries.level.copy(),
        battery_trend_per_day=batteries.trend_per_day,
        battery_percent=batteries.percent.copy(),
        voltage_v=batteries.voltage_v.copy(),
        timed=timed_view,
        device_faults=devices.faults,
    )


def _states(
    site: Site,
    now: Moment,
    intake: Intake,
    estimator: Estimator,
    commands: CommandControl,
    timed: TimedView,
) -> Ints:
    attendance, columns, commanded = commands.attendance, intake.ledger.columns, site.commanded
    heard_ago_s, retained_ago_s = now.monotonic_s - intake.heard_s, now.site_s - intake.retained_s
    reason = np.where(commanded, commands.decision.reason, -1)
    reports_stopped = heard_ago_s > max(_SILENT_SLOTS * site.period_s, _SILENT_AT_LEAST_S)
    cannot_pay = intake.ledger.reported & (columns.balance_j < site.network.overhead_j)
    conditions = {
        MoteState.RETAINED: np.isnan(heard_ago_s) & ~commanded & (retained_ago_s < _RETAINED_S),
        MoteState.NEVER_HEARD: np.isnan(heard_ago_s),
        MoteState.SHARED_ID: columns.shared_id | intake.inbox.shared_id,
        MoteState.BAD_VOLTAGE: np.isfinite(columns.bad_voltage_v),
        MoteState.DECLINING: commanded & attendance.declining,
        MoteState.NOT_ANSWERING: commanded & attendance.failing & ~attendance.refused,
        MoteState.SILENT: np.where(commanded, reports_stopped, timed.overdue),
        MoteState.SENSOR_FAILED: intake.screen.failed.any(axis=0),
        MoteState.OUT_OF_RANGE: intake.screen.out_of_range.any(axis=0) | (commanded & attendance.failing),
        MoteState.STUCK: estimator.stuck,
        MoteState.TRANSMITTING: (reason == Reason.CHOSEN) | (~commanded & (heard_ago_s < site.period_s)),
        MoteState.WITHIN_TOLERANCE: commanded & ~commands.needed,
        MoteState.ASLEEP: np.where(
            commanded, (reason == Reason.UNAVAILABLE) & ~commands.listening, ~cannot_pay
        ),
        MoteState.NO_ENERGY: (reason == Reason.NO_ENERGY) | ~commanded,
        MoteState.SAVING: reason == Reason.SAVING,
        MoteState.REDUNDANT: reason == Reason.REDUNDANT,
        MoteState.OUTRANKED: reason == Reason.OUTRANKED,
    }
    return np.select(list(conditions.values()), list(conditions), MoteState.WAITING)
