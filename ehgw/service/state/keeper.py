"""Commits state in batches on a thread of its own, so that no slot waits for the disk."""

import math
import sqlite3
import threading
import time
from collections import deque

from ehgw.gateway.events import SlotRecord
from ehgw.service.faults import Fault, FaultKind
from ehgw.service.state.database import NewerStateError
from ehgw.service.state.rows import PackedSlot, Row, pack
from ehgw.service.state.saved import DatedCheckpoint, Saved
from ehgw.service.state.store import Store
from ehgw.service.system.logs import Warnings, log

COMMIT_S = 1.0, 15.0
CHECKPOINT_S = 5.0, 900.0
"""Intervals grow with uptime between these bounds: a daemon that keeps dying young still keeps something."""

_RESERVED_COMMITS = 4
"""Slot numbers are reserved this many commits ahead."""
_BATCH_BYTES = 2**20
_MAX_PENDING_BYTES = 8 * 2**20
_ROW_OVERHEAD_BYTES = 400
_FAREWELL_S = 20.0
_LOSS_SHOWN_S = 86_400.0


class Keeper:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.fault: str | None = None
        """Why the state is not being written, while it is not."""
        self._warnings = Warnings()
        self._changed = threading.Condition()
        self._rows: deque[PackedSlot] = deque()
        self._row_bytes = 0
        self._learnt: DatedCheckpoint | None = None
        self._slot, self._period_s, self._reserved_slot = 0, 1.0, 0
        self._urgent = self._writing = self._stopping = False
        self._started_s = self._checkpoint_s = time.monotonic()
        self._thread = threading.Thread(target=self._work, name="state", daemon=True)

    @property
    def faults(self) -> list[Fault]:
        since_s, cause = time.monotonic() - _LOSS_SHOWN_S, self.fault
        losses = [loss.fault for loss in self.store.losses.values() if loss.monotonic_s > since_s]
        unwritable = Fault(FaultKind.STATE_UNWRITABLE, f"the state cannot be written: {cause}")
        return [unwritable, *losses] if cause else losses

    def load(self) -> Saved:
        try:
            return self.store.load()
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return Saved()

    def start(self, first_slot: int, period_s: float) -> None:
        """Reserve the first slots and mark the run as unfinished, before anything is published."""
        self._slot, self._period_s = first_slot, period_s
        self._commit()
        self._thread.start()

    def add(self, record: SlotRecord) -> None:
        packed = pack(record)
        with self._changed:
            self._rows.append(packed)
            self._row_bytes += _weight(packed.row)
            self._shed()
            if self._row_bytes > _BATCH_BYTES and not self.fault:
                self._hurry()

    def reserve(self, slot: int, period_s: float) -> None:
        """Say which slot is about to be used. Only a jump past the reservation waits, and briefly."""
        with self._changed:
            self._slot, self._period_s = slot, period_s
            if slot >= self._reserved_slot and not self.fault and not self._writing:
                self._hurry()
                self._changed.wait_for(lambda: slot < self._reserved_slot or self.fault, min(period_s / 4, 1))

    @property
    def wants_checkpoint(self) -> bool:
        if any(loss.monotonic_s > self._checkpoint_s for loss in self.store.losses.values()):
            return True
        return time.monotonic() - self._checkpoint_s >= self._interval_s(CHECKPOINT_S, share=0.5)

    def keep(self, learnt: DatedCheckpoint, *, at_once: bool = False) -> None:
        with self._changed:
            self._learnt, self._checkpoint_s = learnt, time.monotonic()
            if at_once:
                self._hurry()

    def stop(self, learnt: DatedCheckpoint | None, next_slot: int) -> None:
        """Commit what is left. With a last checkpoint the stop is clean, and unused slots are given back."""
        with self._changed:
            self._stopping = True
            self._hurry()
        self._thread.join(_FAREWELL_S)
        if not self._thread.is_alive():
            self._learnt = learnt or self._learnt
            self._commit(final_slot=next_slot if learnt else None)
            self.store.close()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._urgent, self._interval_s(COMMIT_S, share=0.1))
                if self._stopping:
                    return
                self._urgent = False
                news = self._rows or self._learnt or self.fault or self._reservation() > self._reserved_slot
            if news or self.store.vanished:
                self._commit()

    def _commit(self, final_slot: int | None = None) -> None:
        with self._changed:
            rows, learnt, self._writing = self._rows, self._learnt, True
            self._rows, self._row_bytes, self._learnt = deque(), 0, None
            reserved_slot = (
                max(self._reserved_slot, self._reservation()) if final_slot is None else final_slot
            )
        try:
            self.store.commit(reserved_slot, rows, learnt, stopped_cleanly=final_slot is not None)
        except (sqlite3.Error, OSError, NewerStateError) as error:  # newer, if it was unreadable at the start
            self._fail(error)
            with self._changed:
                self._rows.extendleft(reversed(rows))
                self._row_bytes += sum(_weight(row) for _, row in rows)
                self._learnt = self._learnt or learnt
                self._shed()
        else:
            if self.fault:
                log.info("the state is being written again")
            self._reserved_slot, self.fault = reserved_slot, None
        with self._changed:
            self._writing = False
            self._changed.notify_all()

    def _reservation(self) -> int:
        ahead_s = _RESERVED_COMMITS * self._interval_s(COMMIT_S, share=0.1)
        return self._slot + 1 + math.ceil(ahead_s / self._period_s)

    def _interval_s(self, bounds: tuple[float, float], share: float) -> float:
        return min(max(share * (time.monotonic() - self._started_s), bounds[0]), bounds[1])

    def _hurry(self) -> None:
        self._urgent = True
        self._changed.notify_all()

    def _shed(self) -> None:
        while self._row_bytes > _MAX_PENDING_BYTES and len(self._rows) > 1:
            self._row_bytes -= _weight(self._rows.popleft().row)
            self.fault = self.fault or f"{self.store.path}: the disk does not keep up"

    def _fail(self, error: Exception) -> None:
        self.fault = f"{self.store.path}: {error}"
        self._warnings.warn("cannot keep the state; slots go on without it", cause=self.fault)


def _weight(row: Row) -> int:
    return row.size + _ROW_OVERHEAD_BYTES
