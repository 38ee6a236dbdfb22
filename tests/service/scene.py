"""The real core and the real views in one process, with time that moves only when told to."""

import json
import math
import time

from prometheus_client.parser import text_string_to_metric_families

from ehgw.files.config import Config, set_up
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Counters, SlotRecord
from ehgw.service.http.board import Board
from ehgw.service.http.routes import Routes
from ehgw.service.status import Status
from tests.rig import MOTES, merged

START_UNIX_S = 1.7e9
SETTINGS = {
    "site": "test",
    "mote_ids": MOTES,
    "unit": "°C",
    "schedule": {"slot_s": 60.0, "channels": 2, "strategy": "ss-eh"},
    "mote_defaults": {"channel_gain": 1e6, "max_power_w": 0.01},
    "home_assistant": {},
}
TWO_QUANTITIES = {
    "temperature": {"unit": "°C", "device_class": "temperature"},
    "humidity": {"unit": "%", "device_class": "humidity"},
}


def lorawan(eui, **keys):
    """A ChirpStack device's table."""
    topic = f"application/1/device/{eui}/event/up"
    return {"stack": "chirpstack", "topic": topic, "fields": {"value": "object.t"}} | keys


class Scene:
    """Site `test`, with no model. Its tables are merged with `changes`."""

    def __init__(self, folder, **changes):
        self.setup = set_up(folder / "ehgw.toml", Config.model_validate(merged(SETTINGS, changes)))
        self.gateway, self.board = Gateway(self.setup.site, 1, 0.0), Board(folder / "state")
        self.routes, self.counters = Routes(self.board), Counters()
        self.now_s, self.last_slot, self.faults, self.published = 0.0, None, (), []

    def publish(self, topic, payload):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self._take(self.gateway.receive(topic, body, self.now_s, START_UNIX_S + self.now_s))

    def send(self, mote, kind, **fields):
        self.publish(f"ehgw/test/mote/{mote}/{kind}", fields)

    def send_lorawan(self, mote, **readings):
        self.publish(
            self.setup.config.motes[mote].topic, {"fCnt": self.gateway.next_slot, "object": readings}
        )

    def run(self, slots=1, before=None, answer=None):
        """Each slot, `before(slot)` may send, and `answer(mote)` gives a commanded mote's values, or None."""
        for _ in range(slots):
            if before:
                self.now_s = self.gateway.next_slot_s - 0.001
                before(self.gateway.next_slot)
            for message in self._tick(self.gateway.next_slot_s):
                *_, mote, kind = message.topic.split("/")
                if kind == "command" and answer and (values := answer(mote)) is not None:
                    self.send(mote, "samples", slot=json.loads(message.payload)["slot"], values=values)
            if not self.gateway.between_slots:
                self._tick(self.gateway.next_due_s)
        return self

    def rule(self, mote):
        """The last one that was published."""
        return next(
            (json.loads(m.payload) for m in reversed(self.published) if m.topic.endswith(f"/{mote}/rule")),
            None,
        )

    def post(self):
        now_s = time.monotonic()
        status = Status(
            setup=self.setup,
            monotonic_s=now_s,
            unix_s=START_UNIX_S + self.now_s,
            started_monotonic_s=now_s - self.now_s,
            next_slot_monotonic_s=now_s + self.gateway.next_slot_s - self.now_s,
            connected=True,
            counters=self.counters.copy(),
            motes=self.gateway.view(self.now_s),
            last_slot=self.last_slot,
            faults=self.faults,
        )
        self.board.post(status)
        return status

    def get(self, path):
        self.post()
        return self.routes.answer(path)

    def json(self, path="/api/status"):
        return json.loads(self.get(path).body)

    def mote(self, mote):
        return self.json(f"/api/status?mote={mote}&limit=0")["chosen"]

    def problems(self):
        return {problem["kind"]: problem for problem in self.json()["attention"]}

    def metrics(self, path="/metrics"):
        return samples_of(self.get(path).body)

    def _tick(self, now_s):
        self.now_s = now_s
        return self._take(self.gateway.tick(now_s, START_UNIX_S + now_s))

    def _take(self, output):
        for event in output.events:
            self.counters.count(event)
            self.board.observe(event)
            if isinstance(event, SlotRecord):
                self.last_slot = event
        self.published += [message for message in output.publishes if "/estimate" not in message.topic]
        return output.publishes


def wave(slot, phase=0.0):
    """A reading near 21 that never stands still."""
    return round(21 + math.sin(slot / 9 + phase), 3)


def samples_of(exposition):
    """Each sample's value, by its name and its labels' values."""
    families = text_string_to_metric_families(exposition.decode())
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
