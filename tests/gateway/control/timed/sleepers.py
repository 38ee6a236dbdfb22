"""Sleeping motes that follow docs/protocol.md, played against the core with time passed in."""

import json
import math

import numpy as np

from ehgw.files.config import Config, build_site
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import SlotRecord
from tests.rig import merged

FIRST_SLOT = 2**33
UPLINK_J, SENSE_J, CAPACITY_J, INITIAL_J = 1.0, 0.01, 30.0, 10.0
COSTS = {"overhead_j": UPLINK_J, "sense_j": SENSE_J, "capacity_j": CAPACITY_J}


class Sleeper:
    """Times are in slots. Until it has a rule, it sends every tenth."""

    def __init__(self, first_row, period_s):
        self.first_row, self.period_s, self.stored_j = first_row, period_s, INITIAL_J
        self.boot, self.alive, self.listens, self.offered = 0, True, True, None
        self.rows, self.spilt_j = [], 0.0
        self.restart()

    def restart(self):
        self.boot, self.seq, self.sent = self.boot + 1, 0, []
        self.rule = {"id": 0, "interval_s": 10 * self.period_s}

    def live(self, row, harvest_j, readings):
        """`readings` is by quantity. Returns the uplink, if there is one."""
        self.spilt_j += max(self.stored_j + harvest_j - CAPACITY_J, 0.0)
        self.stored_j = min(self.stored_j + harvest_j, CAPACITY_J)
        if row < self.first_row or not self.alive or not self._is_due(row, readings):
            return None
        if self.stored_j < UPLINK_J or any(map(math.isnan, readings.values())):
            return None
        self.stored_j, self.seq = self.stored_j - UPLINK_J, self.seq + 1
        self.rule = self.offered if self.offered and self.listens else self.rule
        self.sent = [*self.sent[-1:], (row, readings)]
        self.rows.append(row)
        value = readings.get("value", readings)
        told = {"stored_j": self.stored_j, "boot": self.boot, "seq": self.seq, "rule": self.rule["id"]}
        return {"value": value} | told

    def _is_due(self, row, readings):
        rule = self.rule
        if not self.sent or (age := row - self.sent[-1][0]) >= round(rule["interval_s"] / self.period_s):
            return True
        if rule.get("threshold") is None or self.stored_j < SENSE_J:
            return False
        if age % max(round(rule["check_s"] / self.period_s), 1):
            return False
        self.stored_j -= SENSE_J
        (before_row, before), (last_row, last) = self.sent[0], self.sent[-1]
        carried = min(age / max(last_row - before_row, 1), 3)
        thresholds, trends = (
            each if isinstance(each, dict) else {"value": each} for each in (rule["threshold"], rule["trend"])
        )
        return any(
            abs(readings[name] - last[name] - trends[name] * (last[name] - before[name]) * carried)
            > threshold
            for name, threshold in thresholds.items()
        )


class SleepingSite:
    """`truth` is (T, M), or a dict of such by quantity. Changes go into the configuration."""

    def __init__(
        self, truth, *, model=None, harvest_j=1.0, loss=0.0, slot_s=300, start_unix_s=1.728e9, **changes
    ):
        self.truth = truth if isinstance(truth, dict) else {"value": truth}
        shape = next(iter(self.truth.values())).shape
        self.names = list(model.motes) if model else [f"m{number}" for number in range(shape[1])]
        self.settings = {
            "site": "test",
            "motes": {name: {} for name in self.names},
            "schedule": {"slot_s": slot_s},
            "mote_defaults": {"control": "rule"} | COSTS,
        } | ({"quantities": {name: {} for name in truth}} if isinstance(truth, dict) else {})
        self.model, self.slot_s, self.start_unix_s, self.loss = model, slot_s, start_unix_s, loss
        self.harvest_j, self.random = np.broadcast_to(harvest_j, shape), np.random.default_rng(0)
        self.motes = [Sleeper(number % 10, slot_s) for number in range(shape[1])]
        self.value, self.std = ({name: np.full(shape, np.nan) for name in self.truth} for _ in range(2))
        self.row, self.rules, self.connected = 0, [], True
        self.start(**changes)

    def start(self, checkpoint=None, *, down_slots=0, trusted=True, **changes):
        """A new gateway, after the motes have lived some slots without one."""
        for _ in range(down_slots):
            self._live()
            self.row += 1
        self.settings = merged(self.settings, changes)
        self.site = build_site(Config.model_validate(self.settings), self.model)
        self.gateway = Gateway(self.site, FIRST_SLOT + self.row, self.row * self.slot_s)
        if checkpoint:
            self.gateway.restore(checkpoint, down_slots * self.slot_s, trusted=trusted)

    def run(self, slots=None):
        for _ in range(len(self.harvest_j) - self.row if slots is None else slots):
            now_s = self.row * self.slot_s
            for name, uplink in self._live():
                if self.random.random() >= self.loss and self.connected:
                    topic, payload = f"ehgw/test/mote/{name}/uplink", json.dumps(uplink).encode()
                    self.gateway.receive(topic, payload, now_s - self.slot_s / 2)
            self._take(self.gateway.tick(now_s, self.start_unix_s + now_s, connected=self.connected))
            self.row += 1
        return self

    @property
    def view(self):
        return self.gateway.view((self.row - 1) * self.slot_s).timed

    def packets(self, start=0, end=math.inf):
        """(M,): those sent, whether or not they arrived."""
        return np.array([sum(start <= row < end for row in mote.rows) for mote in self.motes])

    def error(self, name="value"):
        return self.value[name] - self.truth[name]

    def coverage(self, cells, name="value"):
        """The share of these readings that lie in their 95% interval."""
        error = self.error(name)[cells]
        return np.mean((np.abs(error) <= 1.96 * self.std[name][cells])[np.isfinite(error)])

    def _live(self):
        rows = {name: values[self.row].tolist() for name, values in self.truth.items()}
        harvests_j = self.harvest_j[self.row].tolist()
        uplinks = [
            mote.live(self.row, harvests_j[number], {name: values[number] for name, values in rows.items()})
            for number, mote in enumerate(self.motes)
        ]
        return [(name, uplink) for name, uplink in zip(self.names, uplinks, strict=True) if uplink]

    def _take(self, output):
        for message in output.publishes:
            if message.topic.endswith("/rule"):
                number = self.site.index[message.topic.split("/")[-2]]
                self.motes[number].offered = json.loads(message.payload)
                self.rules.append((self.row, number, message))
        for record in output.events:
            if isinstance(record, SlotRecord):
                for quantity in record.quantities:
                    self.value[quantity.name][self.row] = quantity.value
                    self.std[quantity.name][self.row] = quantity.std


def walks(steps, slots, seed=0):
    """Independent random walks from 20, (slots, M), with these standard deviations a slot."""
    return 20 + np.random.default_rng(seed).normal(0, steps, (slots, len(steps))).cumsum(axis=0)


def rmse(error):
    return float(np.sqrt(np.nanmean(error**2)))
