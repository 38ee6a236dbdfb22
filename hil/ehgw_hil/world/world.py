"""The motes in their surroundings, seen from the broker: messages go in, and messages come out."""

import random
from collections.abc import Callable, Collection

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.channel import capacity_bits
from ehgw.wire.messages import Command, Publish, Sync
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.draws import SlotDraws, slot_draws
from ehgw_hil.world.events import EventQueue
from ehgw_hil.world.mote import EmulatedMote, Hardware
from ehgw_hil.world.radio import Radio
from ehgw_hil.world.settings import WORLD
from ehgw_hil.world.store import EnergyStore


class World:
    """Call `advance` whenever `next_due_s` has come. Motes named in `absent` are left to real boards."""

    def __init__(
        self,
        stage: Stage,
        first_slot: int,
        on_overdraft: Callable[[EmulatedMote, Command], None],
        absent: Collection[str] = (),
    ) -> None:
        self.events, self.first_slot = EventQueue(), first_slot
        self.motes = {
            mote.hardware.name: mote for mote in _motes(stage, self) if mote.hardware.name not in absent
        }
        self._stage, self._on_overdraft, self._slot_s = stage, on_overdraft, stage.site.network.slot_s
        self._radio = Radio(stage.scenario.radio, self.events, random.Random(stage.scenario.seed))
        self._coming = enumerate(slot_draws(stage))
        self._draws: dict[int, SlotDraws] = {}
        self._drawn = -1
        self._outbox: list[Publish] = []
        self._present = self._draw_up_to(0)
        self.events.at(0.0, self._begin, 0)

    @property
    def next_due_s(self) -> float:
        return self.events.next_due_s

    def advance(self, now_s: float) -> list[Publish]:
        """Let time pass, and return what reaches the broker."""
        self.events.run_until(now_s)
        arrived, self._outbox = self._outbox, []
        return arrived

    def receive(self, name: str, message: Command | Sync, now_s: float) -> None:
        """Put a message from the gateway on the air."""
        if mote := self.motes.get(name):
            self._radio.carry(now_s, self._deliver, mote, message)

    def draws(self, slot: int) -> SlotDraws | None:
        """The draws for the gateway's slot, unless it is long past."""
        turn = slot - self.first_slot
        return self._draw_up_to(turn) if turn > self._drawn else self._draws.get(turn)

    def sense(self, mote: EmulatedMote, command: Command) -> Floats | None:
        if (draws := self.draws(command.slot)) is None:
            return None
        values = draws.sensed[:, mote.hardware.index]
        return None if np.isnan(values[0]) else values

    def measure_gain(self, mote: EmulatedMote) -> float:
        margin = WORLD.fade_margin if self._stage.scenario.radio.fading_db else 1.0
        return float(self._present.channel_gain[mote.hardware.index]) / margin

    def transmit(self, mote: EmulatedMote, kind: str, payload: bytes, command: Command | None = None) -> None:
        """Samples that answer `command` are lost if the channel has faded below the rate of its bits."""
        if command and self._stage.scenario.radio.fading_db:
            gain = self._present.channel_gain[mote.hardware.index]
            if command.bits > capacity_bits(command.samples, gain, np.array(command.power_w)):
                return
        self._send(Publish(self._stage.site.topics.mote(mote.hardware.name, kind), payload))

    def _send(self, message: Publish) -> None:
        self._radio.carry(self.events.now_s, self._arrive, message)

    def _arrive(self, message: Publish) -> None:
        self._outbox.append(message)

    def _deliver(self, mote: EmulatedMote, message: Command | Sync) -> None:
        if isinstance(message, Sync):
            mote.on_sync(message)
            return
        if mote.lacks_energy_for(message):
            self._on_overdraft(mote, message)
        mote.on_command(message)

    def _begin(self, turn: int) -> None:
        self.events.at((turn + 1) * self._slot_s, self._begin, turn + 1)
        draws = self._present = self.draws(self.first_slot + turn) or self._present
        for index, slots in draws.failures:
            if mote := self.motes.get(self._stage.site.motes[index]):
                mote.fail(slots * self._slot_s)
        if draws.outage_slots:
            self._radio.down_until_s = self.events.now_s + draws.outage_slots * self._slot_s
        for message in draws.garbage:
            self._send(message)
        arrival_j = draws.arrival_j.tolist()
        for mote in self.motes.values():
            mote.harvest(arrival_j[mote.hardware.index])

    def _draw_up_to(self, turn: int) -> SlotDraws:
        while self._drawn < turn:
            self._drawn, draws = next(self._coming)
            self._draws[self._drawn] = draws
            self._draws.pop(self._drawn - WORLD.remembered_slots, None)
        return self._draws[turn]


def _motes(stage: Stage, world: World) -> list[EmulatedMote]:
    site, network, firmware = stage.site, stage.site.network, stage.scenario.firmware
    rng, motes = stage.scenario.rng("boards"), []
    for i, name in enumerate(site.motes):
        hardware = Hardware(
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
        store = EnergyStore(capacity_j, float(network.idle_w[i]), min(firmware.initial_j, capacity_j))
        motes.append(EmulatedMote(hardware, store, firmware, world))
    return motes
