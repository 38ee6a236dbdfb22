"""One device under an interval setter, with time that moves only when told to."""

import base64
import json

import numpy as np

from ehgw.devices import DeviceReading
from ehgw.devices.interval import IntervalLimits, IntervalSetter
from tests.devices.messages import BARN, CHIRPSTACK, site_of

SLOT_S, DAY_S = 60, 86_400


def setter_of(mote, **settings):
    site = site_of({"barn": mote | {"control": "interval"}}, **settings)
    limits = IntervalLimits(site.min_interval_s, site.max_interval_s, site.downlinks_per_day)
    return IntervalSetter(site.devices, limits, SLOT_S)


def first_downlink(mote, topic, f_port=5, **settings):
    """What a device that sends every 20 minutes is told, when 10 are wanted."""
    setter = setter_of(mote, **settings)
    for count in range(3):
        setter.heard(DeviceReading(0, seq=count, topic=topic, f_port=f_port), 1200 * count)
    (sent,) = setter.plan(np.array([600.0]), 2400)
    return sent


class ClassA:
    """A Dragino behind a server's queue: each uplink fetches one downlink."""

    def __init__(self, loss=0.0, obeys=True, seed=0, **options):
        self.mote = BARN | {"profile": "dragino"} | options
        self.setter, self.loss, self.obeys = setter_of(self.mote), loss, obeys
        self.rng = np.random.default_rng(seed)
        self.now_s, self.due_s, self.interval_s, self.count = 0, 0, 1200, 0
        self.queue, self.sent_s, self.asked_s = [], [], []

    @property
    def view(self):
        return self.setter.view()[0]

    def live(self, days, wanted_s):
        """`wanted_s` is a number, or a function of the time."""
        until_s = self.now_s + days * DAY_S
        while self.due_s < until_s:
            self.now_s, self.count = self.due_s, self.count + 1
            if self.rng.random() >= self.loss:
                self.setter.heard(DeviceReading(0, seq=self.count, topic=CHIRPSTACK), self.now_s)
                if (
                    self.queue
                    and (offered := self.queue.pop(0))
                    and self.obeys
                    and self.rng.random() >= self.loss
                ):
                    self.interval_s = offered
            self.due_s += self.interval_s
            wanted = wanted_s(self.now_s) if callable(wanted_s) else wanted_s
            for message in self.setter.plan(np.array([float(wanted)]), self.now_s):
                self.queue.append(int.from_bytes(base64.b64decode(json.loads(message.payload)["data"])[1:]))
                self.sent_s.append(self.now_s)
                self.asked_s.append(self.queue[-1])
                assert len(self.queue) == 1

    def restart(self, snapshot, clean):
        self.setter = setter_of(self.mote)
        self.setter.restore(snapshot, np.array([0]), clean=clean)

    def most_in_a_day(self):
        return max(sum(start <= each <= start + DAY_S for each in self.sent_s) for start in self.sent_s)
