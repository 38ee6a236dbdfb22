"""The motes in their surroundings, seen from the broker: messages go in, and messages come out."""

import random
from collections.abc import Callable, Collection

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.channel import capacity_bits
from ehgw.wire.messages import Command, Publish, Sync
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.agenda import Agenda
from ehgw_hil.world.mote import Board, Mote
from ehgw_hil.world.nature import Moment, moments
from ehgw_hil.world.radio import Radio
from ehgw_hil.world.store import Store

SLOTS_REMEMBERED = 64
_FADE_MARGIN = 2.0
"""On a fading channel a mote reports half the gain that it measures, since the report will grow stale."""


class World:
    """Call `advance` whenever `next_due_s` has come. Motes named in `absent` are left to real boards."""

    def __init__(
        self,
        stage: Stage,
        first_slot: int,
        on_overdraft: Callable[[Mote, Command], None],
        absent: Collection[str] = (),
    ) -> None:
        self.agenda, self.first_slot = Agenda(), first_slot
        self.motes = {mote.board.name: mote for mote in _motes(stage, self) if mote.board.name not in absent}
        self._stage, self._on_overdraft, self._slot_s = stage, on_overdraft, stage.site.network.slot_s
        self._radio = Radio(stage.scenario.radio, self.agenda, random.Random(stage.scenario.seed))
        self._coming = enumerate(moments(stage))
        self._moments: dict[int, Moment] = {}
        self._drawn = -1
        self._outbox: list[Publish] = []
        self._present = self._draw_up_to(0)
        self.agenda.at(0.0, self._begin, 0)

    @property
    def next_due_s(self) -> float:
        return self.agenda.next_due_s

    def advance(self, now_s: float) -> list[Publish]:
        """Let time pass, and return what reaches the broker."""
        self.agenda.run_until(now_s)
        arrived, self._outbox = self._outbox, []
        return arrived

    def receive(self, name: str, message: Command | Sync, now_s: float) -> None:
        """Put a message from the gateway on the air."""
        if mote := self.motes.get(name):
            self._radio.carry(now_s, self._deliver, mote, message)

    def moment(self, slot: int) -> Moment | None:
        """The draws for the gateway's slot, unless it is long past."""
        turn = slot - self.first_slot
        return self._draw_up_to(turn) if turn > self._drawn else self._moments.get(turn)

    def sense(self, mote: Mote, command: Command) -> Floats | None:
        if (moment := self.moment(command.slot)) is None:
            return None
        values = moment.sensed[:, mote.board.index]
        return None if np.isnan(values[0]) else values

    def measure_gain(self, mote: Mote) -> float:
        margin = _FADE_MARGIN if self._stage.scenario.radio.fading_db else 1.0
        return float(self._present.channel_gain[mote.board.index]) / margin

    def transmit(self, mote: Mote, kind: str, payload: bytes, command: Command | None = None) -> None:
        """Samples that answer `command` are lost if the channel has faded below the rate of its bits."""
        if command and self._stage.scenario.radio.fading_db:
            gain = self._present.channel_gain[mote.board.index]
            if command.bits > capacity_bits(command.samples, gain, np.array(command.power_w)):
                return
        self._send(Publish(self._stage.site.topics.mote(mote.board.name, kind), payload))

    def _send(self, message: Publish) -> None:
        self._radio.carry(self.agenda.now_s, self._arrive, message)

    def _arrive(self, message: Publish) -> None:
        self._outbox.append(message)

    def _deliver(self, mote: Mote, message: Command | Sync) -> None:
        if isinstance(message, Sync):
            mote.on_sync(message)
            return
        if mote.lacks_energy_for(message):
            self._on_overdraft(mote, message)
        mote.on_command(message)

    def _begin(self, turn: int) -> None:
        self.agenda.at((turn + 1) * self._slot_s, self._begin, turn + 1)
        moment = self._present = self.moment(self.first_slot + turn) or self._present
        for index, slots in moment.failures:
            if mote := self.motes.get(self._stage.site.motes[index]):
                mote.fail(slots * self._slot_s)
        if moment.outage_slots:
            self._radio.down_until_s = self.agenda.now_s + moment.outage_slots * self._slot_s
        for message in moment.garbage:
            self._send(message)
        arrival_j = moment.arrival_j.tolist()
        for mote in self.motes.values():
            mote.harvest(arrival_j[mote.board.index])

    def _draw_up_to(self, turn: int) -> Moment:
        while self._drawn < turn:
            self._drawn, moment = next(self._coming)
            self._moments[self._drawn] = moment
            self._moments.pop(self._drawn - SLOTS_REMEMBERED, None)
        return self._moments[turn]


def _motes(stage: Stage, world: World) -> list[Mote]:
    site, network, firmware = stage.site, stage.site.network, stage.scenario.firmware
    rng, motes = stage.scenario.rng("boards"), []
    for i, name in enumerate(site.motes):
        board = Board(
            name=name,
            index=i,
            overhead_j=float(network.overhead_j[i]),
            capacitance_f=float(site.capacitance_f[i]),
            cutoff_v=float(site.cutoff_v[i]),
            clock_rate=1 + firmware.drift_ppm * 1e-6 * rng.uniform(-1, 1),
            phase=rng.random(),
            first_boot=world.first_slot,
            slot_s=network.slot_s,
            speedup=site.speedup,
        )
        capacity_j = float(network.capacity_j[i])
        store = Store(capacity_j, float(network.idle_w[i]), min(firmware.initial_j, capacity_j))
        motes.append(Mote(board, store, firmware, world))
    return motes
