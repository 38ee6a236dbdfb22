"""Made-up slots for a store, and the state that abf61a2 left."""

import shutil

import numpy as np

from ehgw.gateway.events import QuantityRecord, SlotRecord, UplinkedReadings
from ehgw.service.state.history import read_slots
from ehgw.service.state.rows import pack
from tests.needs import ROOT


def record(slot, motes, unix_s=0.0):
    value = np.arange(len(motes)) + slot / 3
    samples, guessed = {0: np.array([1.1, 2.2])}, np.zeros(len(motes), bool)
    quantity = QuantityRecord("value", value, value * 0 + 0.5, guessed, 3.0, samples, UplinkedReadings.none())
    return SlotRecord(slot, unix_s, motes, {1: 0.5, 0: 0.25}, 0.1, (quantity,))


def fill(store, slots, motes, unix_s=0.0):
    store.commit(slots.stop, [pack(record(slot, motes, unix_s)) for slot in slots])


def released_state(folder):
    return shutil.copytree(ROOT / "tests/released/abf61a2/fitted/state", folder / "state")


def history_of(folder):
    """In a form that can be compared."""
    return [pack(record) for record in read_slots(folder)]
