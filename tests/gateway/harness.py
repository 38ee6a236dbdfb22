"""The core with no broker, and time that moves only when told to."""

import json

import numpy as np

from ehgw.files.config import Config, build_site
from ehgw.files.model import parse_model
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Counters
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
        self.site, self.now_s = site(**changes), -0.5
        self.counters = Counters()
        self.gateway = Gateway(self.site, FIRST_SLOT, 0.0, **gateway_options or {})

    @property
    def slot(self):
        return self.gateway.next_slot - 1

    @property
    def dropped(self):
        return {reason.value: count for reason, count in self.counters.dropped.items()}

    def send(self, mote, kind, payload):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self._note(self.gateway.receive(f"ehgw/test/mote/{mote}/{kind}", body, self.now_s))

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

    def state(self, mote):
        return self.gateway.view(self.now_s).state[self.site.index[mote]]

    def finish_slot(self):
        self._note(self.gateway.finish_slot())

    def _note(self, output):
        self.events += output.events
        for event in output.events:
            self.counters.count(event)
        for message in output.publishes:
            *_, mote, kind = message.topic.split("/")
            body = json.loads(message.payload)
            if kind == "command":
                self.commands[mote] = body
            elif kind == "sync":
                self.syncs.append(body)
            else:
                assert np.isfinite([list(reading.values()) for reading in body["readings"].values()]).all()
                self.estimates.append(body)
