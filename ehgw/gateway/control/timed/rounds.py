"""A slot's packets as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.gateway.control.timed.settings import TIMED
from ehgw.gateway.inbox import Packet
from ehgw.model.arrays import Bools, Floats, Ints

FOREIGN_ID = -1
"""Stands for an id that does not fit 64 bits, and so was never ours."""


@dataclass(frozen=True, eq=False)
class UplinkRound:
    """One packet from each of K different motes. Arrays are (K,)."""

    motes: Ints
    site_s: Floats
    sent: Floats
    """By the mote's counter, since its last packet that was heard."""
    rebooted: Bools
    rule: Ints
    """Zero if it names none."""
    value: Floats
    """(K, Q): the readings just taken; NaN where there is none."""

    @classmethod
    def of(cls, packets: Sequence[Packet], quantities: int, slot_s: float) -> "UplinkRound":
        value = np.full((len(packets), quantities), math.nan)
        for index, packet in enumerate(packets):
            for reading in packet.readings:
                if reading.age_s <= slot_s:
                    value[index, reading.quantity] = reading.value
        motes, site_s, sent, rebooted = np.array([(p.mote, p.site_s, p.sent, p.rebooted) for p in packets]).T
        ids = [(p.rule or 0) if 0 <= (p.rule or 0) < 2**63 else FOREIGN_ID for p in packets]
        return cls(motes.astype(np.int64), site_s, sent, rebooted > 0, np.array(ids, np.int64), value)


def in_rounds(packets: Sequence[Packet], quantities: int, slot_s: float) -> list[UplinkRound]:
    """Packets, oldest first, in rounds in which no mote repeats."""
    rounds: list[list[Packet]] = [[] for _ in range(TIMED.most_rounds)]
    later: dict[int, int] = {}
    for packet in reversed(packets):
        later[packet.mote] = place = later.get(packet.mote, -1) + 1
        if place < TIMED.most_rounds:
            rounds[place].append(packet)
    return [UplinkRound.of(each, quantities, slot_s) for each in reversed(rounds) if each]
