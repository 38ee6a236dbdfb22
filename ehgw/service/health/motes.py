"""What is wrong with motes: their states, their energy, their sensors and their messages."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from ehgw.devices import DeviceFaultKind
from ehgw.gateway.view import MoteState
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.health.findings import Finding
from ehgw.service.health.problem import Level
from ehgw.service.status import Status
from ehgw.service.words.energy import energy_words
from ehgw.service.words.numbers import amount, duration, short
from ehgw.service.words.states import KEYS, STATES
from ehgw.service.words.text import printable

_SPECIFIC = (MoteState.NEVER_HEARD, MoteState.SILENT, MoteState.BAD_VOLTAGE)
_DEVICE_ADVICE = {
    DeviceFaultKind.PATH_FINDS_NOTHING: ("a path finds nothing", "put the right key into its `fields`"),
    DeviceFaultKind.MATCH_FINDS_NOTHING: ("`match` finds nothing", "compare its `match` with its messages"),
    DeviceFaultKind.FAILED_SENSOR: ("sensor failed", "check the sensor and its wiring"),
    DeviceFaultKind.NEW_ID: ("may have a new id", "if it has a new battery, put the new id into its `match`"),
    DeviceFaultKind.SHARED_ID: ("two devices share its topic", "tell them apart by `topic` or `match`"),
    DeviceFaultKind.WRONG_CLOCK: (
        "wrong clock",
        "set the clock and time zone of its server, or of this machine",
    ),
    DeviceFaultKind.MILLIVOLTS: ("voltage looks like millivolts", "give its `voltage_v` a `scale` of 0.001"),
}


def state_findings(status: Status, but: list[int]) -> Iterator[Finding]:
    """The motes in `but` have a fault that is more exact than their state, unless they have fallen silent."""
    states = status.motes.state.copy()
    states[but] = np.where(states[but] == MoteState.SILENT, MoteState.SILENT, MoteState.WAITING)
    for state in MoteState:
        if state.troubled:
            rows, (words, _, remedy) = np.flatnonzero(states == state), STATES[state]
            detail = partial(_state_detail, status, state)
            yield Finding(
                KEYS[state],
                Level.WARNING,
                rows,
                words,
                remedy,
                detail,
                is_trouble=True,
                has_specifics=state in _SPECIFIC,
            )


def energy_findings(status: Status, levels: EnergyLevels) -> Iterator[Finding]:
    """A harvester's store runs low every night, so only a battery's level is a problem."""
    yield Finding(
        "low_battery",
        Level.WARNING,
        np.flatnonzero(levels.low & levels.is_battery),
        "low battery",
        "replace or charge the battery",
        lambda row: f"its battery is low: {energy_words(status, levels, row)}",
        has_specifics=False,
    )
    yield Finding(
        "harvest_counter",
        Level.HINT,
        np.flatnonzero(status.motes.counter_stuck),
        "`harvested_j` stands still",
        "count the harvest in an integer or a double: a 32-bit float stops growing once it is large",
        lambda _: (
            "`harvested_j` stands still while its store rises, so the harvest is inferred from the store"
        ),
    )


def drift_findings(status: Status) -> Iterator[Finding]:
    site, drift = status.setup.site, status.motes.drift

    def detail(row: int) -> str:
        offsets = [
            f"{amount(abs(offset), quantity.unit)} {'high' if offset > 0 else 'low'}"
            + (f" in {quantity.name}" if site.names_quantities else "")
            for quantity, offset in zip(site.quantities, drift[:, row], strict=True)
            if np.isfinite(offset)
        ]
        return f"it has drifted, and reads {' and '.join(offsets)}, going by its neighbours"

    rows = np.flatnonzero(np.isfinite(drift).any(axis=0))
    remedy = (
        "check or recalibrate the sensor; if its place has really changed, the offset becomes usual in time"
    )
    yield Finding("drift", Level.WARNING, rows, "drifting", remedy, detail, is_trouble=True)


def device_findings(status: Status) -> Iterator[Finding]:
    causes: dict[DeviceFaultKind, dict[int, str]] = defaultdict(dict)
    for fault in status.motes.device_faults:
        earlier = causes[fault.kind].get(fault.row)
        causes[fault.kind][fault.row] = (f"{earlier}; " if earlier else "") + printable(fault.cause)
    for kind, found in causes.items():
        harmless = kind is DeviceFaultKind.WRONG_CLOCK
        level, rows = Level.HINT if harmless else Level.WARNING, np.array(sorted(found))
        yield Finding(
            kind.value, level, rows, *_DEVICE_ADVICE[kind], found.__getitem__, is_trouble=not harmless
        )


def _state_detail(status: Status, state: MoteState, row: int) -> str:
    site, views, (words, why, _) = status.setup.site, status.motes, STATES[state]
    match state:
        case MoteState.NEVER_HEARD:
            return f"never heard on `{expected_topic(status, row)}`"
        case MoteState.SILENT:
            return f"silent for {duration(views.heard_ago_s[row])}"
        case MoteState.BAD_VOLTAGE:
            volts, cutoff_v = short(views.bad_voltage_v[row], 5), site.cutoff_v[row]
            return f"a `voltage_v` of {volts} looks like millivolts, for a cut-off at {cutoff_v:g} V"
    return f"{words}; {why}"


def expected_topic(status: Status, row: int) -> str:
    """Where the mote's first message should come."""
    site = status.setup.site
    if row in site.devices:
        return printable(site.devices[row].topic)
    return site.topics.mote(site.motes[row], "energy" if site.commanded[row] else "uplink")
