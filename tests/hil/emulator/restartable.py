"""The gateway's core with its real state store, in simulated time, so that it can be stopped and started."""

from ehgw.gateway.control.command.scheduler import without_deadline
from ehgw.gateway.events import SlotRecord
from ehgw.service.start import Start
from ehgw.service.state.rows import pack
from ehgw.service.state.saved import DatedCheckpoint
from ehgw.service.state.store import Store
from ehgw_hil.simulation import START_UNIX_S, play
from ehgw_hil.trial import Trial

COMMIT_SLOTS = 48


class RestartableSite:
    def __init__(self, stage, folder, history_bytes):
        self._site, self._folder, self._history_bytes = stage.site, folder, history_bytes
        self._start(0.0)
        self.trial = Trial(stage, self.gateway.next_slot, START_UNIX_S)

    def play(self, slots):
        """Run on to the end of so many slots, committing as it goes."""
        while self.trial.turn < slots - 1:
            self._commit(self.gateway.next_slot + 2 * COMMIT_SLOTS)
            play(self.trial, self.gateway, min(self.trial.turn + 1 + COMMIT_SLOTS, slots), self._observe)

    def restart(self, down_slots, *, cleanly):
        """A crash comes with commands on the air, and loses what was not committed."""
        now_s = self.gateway.next_slot_s
        if cleanly:
            self._commit(self.gateway.next_slot, stopped_cleanly=True)
        else:
            for message in self.trial.advance(now_s):
                self.gateway.receive(message.topic, message.payload, now_s, START_UNIX_S + now_s)
            for message in self.gateway.tick(now_s, START_UNIX_S + now_s).publishes:
                self.trial.receive(message, now_s)
        self.store.close()
        now_s += down_slots * self._site.period_s
        self.trial.advance(now_s)
        self.trial.interrupt()
        self._start(now_s)

    def _start(self, now_s):
        self.store, self._rows = Store(self._folder, self._history_bytes), []
        start = Start.by_the_clock(self._site, self.store.load(), now_s, START_UNIX_S + now_s)
        self.gateway = start.gateway(self._site, without_deadline)

    def _observe(self, event):
        if isinstance(event, SlotRecord):
            self._rows.append(pack(event))

    def _commit(self, reserved_slot, **how):
        learnt = DatedCheckpoint(self.gateway.checkpoint(), START_UNIX_S + self.gateway.next_slot_s)
        self.store.commit(reserved_slot, self._rows, learnt, **how)
        self._rows = []
