"""A commanded mote that follows the protocol but for one named fault."""

import json
import math

from ehgw.wire.codec import encode
from ehgw.wire.messages import Command, MessageError, Report, Samples, Sync, parse
from tests.hil.conformance.link import MOTE, SLOT_S, SimulatedLink


class CommandedBoard:
    """Habits are legal: `frames`, `sleeps`, `terse` (stored_j alone) and `echoes` (everything twice)."""

    def __init__(self, link, fault, habits):
        self.link, self.fault, self.habits = link, fault, habits
        self.seq, self.last_slot, self.listen_until_s, self.alive = 0, None, math.inf, fault != "silent"
        self.sync_origin_s = None
        link.later(0.3, self.wake)

    def wake(self):
        self.report(listen_s=0.4)
        if self.fault != "never unprompted":
            self.link.later(1.0, self.sleep)

    def sleep(self):
        sleep_s = 3 * SLOT_S - 1.0
        if self.sync_origin_s and self.fault != "ignores sync":
            sleep_s = SLOT_S + (self.sync_origin_s - 0.2 - self.link.now_s) % SLOT_S
        self.link.later(sleep_s, self.wake)

    def publish(self, kind, payload):
        for _ in range(self.alive * (1 + ("echoes" in self.habits))):
            self.link.publish(kind, payload)

    def report(self, listen_s=0.0):
        self.seq += 1
        fields = {"boot": 7, "seq": self.seq, "harvested_j": self.link.now_s, "last_slot": self.last_slot}
        if "terse" in self.habits:
            fields = {}
        if "sleeps" in self.habits:
            fields["listen_s"], self.listen_until_s = listen_s, self.link.now_s + listen_s
        fields |= {
            "seq wraps": {"seq": self.seq % 4},
            "seq stands": {"seq": 1},
            "harvest is no total": {"harvested_j": 1 / self.seq},
            "wrong last_slot": {"last_slot": 0},
        }.get(self.fault, {})
        self.publish("energy", Report(stored_j=5.0, **fields).to_json())
        if self.fault == "prints nan" and self.seq == 2:
            self.publish("energy", b'{"stored_j": nan}')

    def hear(self, kind, payload):
        if self.link.now_s > self.listen_until_s or self.fault == "deaf":
            return
        if kind == "sync":
            self.sync_origin_s = self.link.now_s + parse(Sync, payload).next_slot_in_s
        elif command := self.read(payload):
            took_s = {"late": 1.1 * command.deadline_s, "hasty": 0.0}
            sampling_s = (command.samples - 1) * command.sample_interval_s
            self.link.later(took_s.get(self.fault, sampling_s), lambda: self.answer(command))

    def read(self, payload):
        if self.fault == "lenient parser" and not payload.endswith(b"}"):
            payload += b"0}"
        try:
            command = parse(Command, payload)
        except MessageError:
            self.alive &= self.fault != "crashes"
            return None
        if self.fault == "strict parser" and json.loads(payload).keys() != Command.model_fields.keys():
            return None
        return command

    def answer(self, command):
        if self.fault == "starved" or (command.power_w * SLOT_S > 5.0 and self.fault != "overspends"):
            self.publish("samples", Samples(slot=command.slot, values=[]).to_json())
        else:
            self.publish("samples", self.samples(command))
            self.last_slot = command.slot
        if self.fault == "answers twice":
            self.publish("samples", Samples(slot=command.slot, values=[0.5]).to_json())
        if self.fault != "no report after":
            self.report()

    def samples(self, command):
        values = [21.3 + 0.1 * math.sin(index) for index in range(command.samples - (self.fault == "short"))]
        if self.fault == "clips":
            values = [min(value, command.center + 100 * command.spread) for value in values]
        changes = {
            "wrong slot": {"slot": command.slot - 1},
            "32-bit slot": {"slot": command.slot % 2**32},
            "ignores bits": {"bits": 16 * command.samples},
        }
        command = command.model_copy(update=changes.get(self.fault, {}))
        if "frames" in self.habits:
            return encode(values, command, "m02" if self.fault == "wrong dither" else MOTE)
        payload = Samples(slot=command.slot, values=values).to_json()
        return b" " + payload if self.fault == "leading space" else payload


def check(fault=None, habits=(), samples=16):
    link = SimulatedLink()
    return link.examine(CommandedBoard(link, fault, habits), samples=samples)
