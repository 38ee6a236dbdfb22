"""The motes in their surroundings, seen from the broker: messages go in, and messages come out."""

import math
import random
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.channel import capacity_bits
from ehgw.wire.messages import Command, Publish, Rule, Sync
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.stacks.format import DeviceSetting
from ehgw_hil.world.draws import SlotDraws, slot_draws
from ehgw_hil.world.events import EventQueue
from ehgw_hil.world.motes.base import EmulatedMote
from ehgw_hil.world.motes.building import build_motes
from ehgw_hil.world.motes.commanded import CommandedMote
from ehgw_hil.world.motes.device import EmulatedDevice
from ehgw_hil.world.motes.timed import UplinkingMote
from ehgw_hil.world.radio import Radio
from ehgw_hil.world.settings import WORLD


class World:
    """Call `advance` whenever `next_due_s` has come. Motes named in `absent` are left to real boards."""

    def __init__(
        self,
        stage: Stage,
        first_slot: int,
        start_unix_s: float,
        on_overdraft: Callable[[EmulatedMote, Command], None],
        absent: Collection[str] = (),
    ) -> None:
        self.events, self.first_slot = EventQueue(), first_slot
        built = build_motes(stage, self, first_slot)
        self.motes = {mote.hardware.name: mote for mote in built if mote.hardware.name not in absent}
        self.estimated_turn = -1
        """The latest with an estimate. Motes that time themselves read the field of the next one."""
        self._stage, self._on_overdraft, self._slot_s = stage, on_overdraft, stage.site.network.slot_s
        self._quantities, self._start_unix_s = list(stage.site.quantity_index), start_unix_s
        self._radio = Radio(stage.scenario.radio, self.events, random.Random(stage.scenario.seed))
        self._coming = enumerate(slot_draws(stage))
        self._draws: dict[int, SlotDraws] = {}
        self._drawn = -1
        self._outbox: list[Publish] = []
        self._turn, self._present = 0, self._draw_up_to(0)
        self.events.at(0.0, self._begin, 0)

    @property
    def unix_s(self) -> float:
        return self._start_unix_s + self.events.now_s / self._stage.site.speedup

    @property
    def next_due_s(self) -> float:
        return self.events.next_due_s

    def advance(self, now_s: float) -> list[Publish]:
        """Let time pass, and return what reaches the broker."""
        self.events.run_until(now_s)
        arrived, self._outbox = self._outbox, []
        return arrived

    def receive(self, name: str, message: Command | Sync | Rule | DeviceSetting, now_s: float) -> None:
        """Put a message from the gateway on the air, or where it waits for its mote."""
        match self.motes.get(name), message:
            case CommandedMote() as mote, Command() | Sync() as message:
                self._radio.carry(now_s, self._deliver, mote, message)
            case UplinkingMote() as mote, Rule() as rule:
                mote.retained = rule
            case EmulatedDevice() as mote, DeviceSetting() as setting:
                self.events.at(now_s, mote.on_downlink, setting)

    def draws(self, slot: int) -> SlotDraws | None:
        """The draws for the gateway's slot, unless it is long past."""
        turn = slot - self.first_slot
        return self._draw_up_to(turn) if turn > self._drawn else self._draws.get(turn)

    def sample(self, mote: EmulatedMote, command: Command) -> dict[str, Floats]:
        """A command's samples by quantity; none if its slot is long past."""
        if (draws := self.draws(command.slot)) is None:
            return {}
        row = mote.hardware.index
        return {name: each[:, row] for name, each in zip(self._quantities, draws.sensed, strict=True)}

    def read(self, mote: EmulatedMote) -> dict[str, float]:
        """One reading of each quantity, but for those at a recording's gap."""
        turn = self._turn + (self.estimated_turn >= self._turn)
        sensed = (self.draws(self.first_slot + turn) or self._present).sensed
        readings = zip(
            self._quantities, (float(each[-1, mote.hardware.index]) for each in sensed), strict=True
        )
        return {name: reading for name, reading in readings if not math.isnan(reading)}

    def is_heard(self) -> bool:
        return not self._radio.loses(self.events.now_s)

    def measure_gain(self, mote: EmulatedMote) -> float:
        margin = WORLD.fade_margin if self._stage.scenario.radio.fading_db else 1.0
        return float(self._present.channel_gain[mote.hardware.index]) / margin

    def transmit(self, mote: EmulatedMote, kind: str, payload: bytes, command: Command | None = None) -> None:
        """Samples that answer `command` are lost if the channel has faded below the rate of its bits."""
        if command and self._stage.scenario.radio.fading_db:
            gain = self._present.channel_gain[mote.hardware.index]
            if command.bits > capacity_bits(command.samples, gain, np.array(command.power_w)):
                return
        self.send([Publish(self._stage.site.topics.mote(mote.hardware.name, kind), payload)])

    def send(self, messages: Sequence[Publish]) -> None:
        """One packet, which may become several messages."""
        self._radio.carry(self.events.now_s, self._arrive, messages)

    def _arrive(self, messages: Sequence[Publish]) -> None:
        self._outbox += messages

    def _deliver(self, mote: CommandedMote, message: Command | Sync) -> None:
        if isinstance(message, Sync):
            mote.on_sync(message)
            return
        if mote.lacks_energy_for(message):
            self._on_overdraft(mote, message)
        mote.on_command(message)

    def _begin(self, turn: int) -> None:
        self.events.at((turn + 1) * self._slot_s, self._begin, turn + 1)
        draws = self.draws(self.first_slot + turn) or self._present
        self._turn, self._present = turn, draws
        for index, slots in draws.failures:
            if mote := self.motes.get(self._stage.site.motes[index]):
                mote.fail(slots * self._slot_s)
        if draws.outage_slots:
            self._radio.down_until_s = self.events.now_s + draws.outage_slots * self._slot_s
        for message in draws.garbage:
            self.send([message])
        arrival_j = draws.arrival_j.tolist()
        for mote in self.motes.values():
            mote.harvest(arrival_j[mote.hardware.index])

    def _draw_up_to(self, turn: int) -> SlotDraws:
        while self._drawn < turn:
            self._drawn, draws = next(self._coming)
            self._draws[self._drawn] = draws
            self._draws.pop(self._drawn - WORLD.remembered_slots, None)
        return self._draws[turn]
