"""States and troubles in plain words, the same on the page, in a terminal and in Home Assistant."""

import numpy as np

from ehgw.fusion.adapt.calibration import BLIND_SPREAD
from ehgw.gateway.timetable import SHARES
from ehgw.gateway.view import MoteState
from ehgw.model.arrays import Floats
from ehgw.service.broker.mqtt import address
from ehgw.service.status import Status

KEYS = tuple(state.name.lower() for state in MoteState)
"""Each state's name for programs, by its number."""

_WORDS = {
    MoteState.NEVER_HEARD: "never heard",
    MoteState.SHARED_ID: "two boards share its id",
    MoteState.BAD_VOLTAGE: "voltage looks like millivolts",
    MoteState.DECLINING: "declines every command",
    MoteState.SENSOR_FAILED: "sensor failed",
    MoteState.WITHIN_TOLERANCE: "within tolerance",
    MoteState.NOT_ANSWERING: "not answering",
    MoteState.OUT_OF_RANGE: "reading out of range",
    MoteState.SILENT: "silent",
    MoteState.STUCK: "stuck on one value",
    MoteState.TRANSMITTING: "transmitting",
    MoteState.ASLEEP: "asleep",
    MoteState.NO_ENERGY: "too little energy",
    MoteState.SAVING: "saving energy",
    MoteState.REDUNDANT: "adds little",
    MoteState.OUTRANKED: "others tell more",
    MoteState.WAITING: "waiting for a slot",
}
WORDS = tuple(_WORDS[state] for state in MoteState)

_STALL_S = 5.0
"""The slot loop posts every second, except while it waits for a plan."""


def unless_blind(value: Floats, std: Floats) -> tuple[Floats, Floats]:
    """NaN for the placeholder of a site with no model and no sample yet: it would pass for a reading of 0."""
    blind = (value == 0) & (std > BLIND_SPREAD / 2)
    return np.where(blind, np.nan, value), np.where(blind, np.nan, std)


def problems(status: Status | None, monotonic_s: float) -> dict[str, str]:
    """What keeps the gateway from its work, by the part at fault. Empty when it is well."""
    if status is None:
        return {"loop": "the gateway is still starting"}
    found = {}
    quiet_s = monotonic_s - status.monotonic_s
    if quiet_s > _STALL_S + SHARES.planning * status.setup.site.period_s:
        found["loop"] = f"the slot loop has stood still for {quiet_s:.0f} s"
    if not status.connected:
        found["broker"] = f"the broker at {address(status.setup.config.mqtt)} does not answer"
    if status.state_fault:
        found["state"] = f"the state cannot be written: {status.state_fault}"
    return found
