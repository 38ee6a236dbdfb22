"""Each state of a mote: its words, what it means, and what to do about it."""

from typing import NamedTuple

from ehgw.gateway.view import MoteState


class StateWords(NamedTuple):
    words: str
    why: str
    remedy: str = ""


STATES = {
    MoteState.NEVER_HEARD: StateWords(
        "never heard",
        "no message has come under this id",
        "check its power, its login and its topic, and look under Unknown ids for a slip in its id",
    ),
    MoteState.SHARED_ID: StateWords(
        "two boards share its id",
        "its messages take turns between two `boot` numbers",
        "give each board an id of its own",
    ),
    MoteState.BAD_VOLTAGE: StateWords(
        "voltage looks like millivolts",
        "its `voltage_v` is too high to be believed, so it is not commanded",
        "have it send volts",
    ),
    MoteState.DECLINING: StateWords(
        "declines every command",
        "it answers with no values, though its reports say that it can pay",
        "check how it measures `stored_j`, and its `overhead_j` and `max_power_w` in the configuration",
    ),
    MoteState.NOT_ANSWERING: StateWords(
        "not answering",
        "its last command got no samples in time",
        "it is tried again; if this lasts, check its radio link, its `command` topic and its power",
    ),
    MoteState.SILENT: StateWords("silent", "its messages have stopped", "check its power and its radio link"),
    MoteState.SENSOR_FAILED: StateWords(
        "sensor failed", "it is heard, but sends no number for a reading", "check the sensor and its wiring"
    ),
    MoteState.OUT_OF_RANGE: StateWords(
        "reading out of range",
        "its last reading was outside the valid range, and was refused",
        "check the sensor and its wiring, or widen `valid_min` and `valid_max`",
    ),
    MoteState.STUCK: StateWords(
        "stuck on one value", "it repeats a reading that should have moved", "check the sensor"
    ),
    MoteState.TRANSMITTING: StateWords("transmitting", "it sends in the present slot"),
    MoteState.WITHIN_TOLERANCE: StateWords("within tolerance", "its reading is known well enough without it"),
    MoteState.ASLEEP: StateWords("asleep", "its radio is off until it next wakes"),
    MoteState.NO_ENERGY: StateWords("too little energy", "its store cannot pay for a reading yet"),
    MoteState.SAVING: StateWords("saving energy", "it could send, but its energy is worth more later"),
    MoteState.REDUNDANT: StateWords("adds little", "that mote sends and sees much the same"),
    MoteState.OUTRANKED: StateWords(
        "others tell more", "the channels went to motes whose readings improve the estimate more"
    ),
    MoteState.WAITING: StateWords("waiting for a slot", "no slot has been planned since it could take part"),
    MoteState.RETAINED: StateWords(
        "old reading", "the broker had kept this reading, of unknown age; no new one has come yet"
    ),
}

KEYS = tuple(state.name.lower() for state in MoteState)
"""Each state's name for programs, by its number."""
WORDS = tuple(STATES[state].words for state in MoteState)
