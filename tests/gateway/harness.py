"""The core with no broker, and time that moves only when told to."""

import json
from collections import defaultdict

import numpy as np

from ehgw.files.config import Config, build_site
from ehgw.files.model import parse_model
from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Counters, SlotRecord
from tests.rig import MODEL, merged

FIRST_SLOT = 2**33  # slot numbers can exceed 32 bits
SETTINGS = {
    "site": "test",
    "schedule": {"slot_s": 1.0, "channels": 2, "samples_per_slot": 1, "strategy": "ss-eh", "window": 1},
    "mote_defaults": {"channel_gain": 1e6},
}


def site(model=MODEL, **changes):
    model = model and parse_model(json.dumps(model), "model")
    return build_site(Config.model_validate(merged(SETTINGS, changes)), model)


class Harness:
    """With a window of 1, a mote is asked for all that the ledger believes it has."""

    def __init__(self, gateway_options=None, **changes):
        self.events, self.estimates, self.syncs, self.commands = [], [], [], {}
        self.by_quantity, self.others = defaultdict(list), []
        self.site, self.now_s = site(**changes), -0.5
        self.counters = Counters()
        self.gateway = Gateway(self.site, FIRST_SLOT, 0.0, **gateway_options or {})

    @property
    def slot(self):
        return self.gateway.next_slot - 1

    @property
    def dropped(self):
        return {reason.value: count for reason, count in self.counters.dropped.items()}

    def publish(self, topic, payload, **options):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self._note(self.gateway.receive(topic, body, self.now_s, 1.7e9 + self.now_s, **options))

    def send(self, mote, kind, payload, **options):
        self.publish(f"ehgw/test/mote/{mote}/{kind}", payload, **options)

    def uplink(self, mote, value, **fields):
        self.send(mote, "uplink", {"value": value} | fields)

    def report(self, mote, stored_j=None, **fields):
        self.send(mote, "energy", fields if stored_j is None else fields | {"stored_j": stored_j})

    def answer(self, mote, *values, slot=None):
        self.send(mote, "samples", {"slot": slot or self.slot, "values": values})

    def tick(self, now_s, **options):
        self.now_s = now_s
        self._note(self.gateway.tick(now_s, 1.7e9 + now_s, **options))

    def next_slot(self, **options):
        """End the slot in flight, begin the next, and return each commanded mote's power."""
        self.commands = {}
        self.tick(self.gateway.next_slot_s, **options)
        return {mote: round(command["power_w"], 9) for mote, command in self.commands.items()}

    @property
    def view(self):
        return self.gateway.view(self.now_s)

    @property
    def record(self):
        """The latest finished slot."""
        return next(event for event in reversed(self.events) if isinstance(event, SlotRecord))

    def reading(self, mote):
        return self.estimates[-1]["readings"][mote]

    def restarted(self, downtime_s=0.0, *, trusted=True, **changes):
        """A gateway with these settings that carries on from this one's checkpoint."""
        new = Harness(**changes)
        new.gateway.restore(
            Checkpoint.from_bytes(self.gateway.checkpoint().to_bytes()), downtime_s, trusted=trusted
        )
        return new

    def state(self, mote):
        return self.view.state[self.site.index[mote]]

    def finish_slot(self):
        self._note(self.gateway.finish_slot())

    def _note(self, output):
        self.events += output.events
        for event in output.events:
            self.counters.count(event)
        for message in output.publishes:
            *_, mote, kind = message.topic.split("/")
            body = json.loads(message.payload)
            if mote == "estimate":
                self.by_quantity[kind].append(body)
            elif kind not in ("command", "sync", "estimate"):
                self.others.append(message)
            elif kind == "command":
                self.commands[mote] = body
            elif kind == "sync":
                self.syncs.append(body)
            else:
                assert np.isfinite([list(reading.values()) for reading in body["readings"].values()]).all()
                self.estimates.append(body)
