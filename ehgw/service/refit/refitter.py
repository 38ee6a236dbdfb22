"""Decides when to try for a new model, runs the try beside the daemon, and keeps what came of it."""

import math
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ehgw.errors import EhgwError
from ehgw.files.config import Setup
from ehgw.files.model import format_model
from ehgw.fusion.refit import RefitOutcome, can_be_refitted, slots_to_use, wait_s
from ehgw.gateway.site import Quantity
from ehgw.service.refit import record
from ehgw.service.refit.job import Job
from ehgw.service.refit.record import Adoption, QuantityRefits
from ehgw.service.state.history import read_slots
from ehgw.service.system.logs import log

_COMMAND = (sys.executable, "-P", "-c", "from ehgw.service.refit.job import main; main()")
_PATIENCE_S = 3600.0


class Refitter:
    """One try at a time. Its thread only waits for the process, and writes the file."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._refits = folder, record.read_refits(folder)
        self._born_slot = math.inf
        with suppress(EhgwError, StopIteration):
            self._born_slot = next(read_slots(folder)).slot
        self._thread = ThreadPoolExecutor(1, "refit")
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = False
        self._running: tuple[Quantity, Future[Adoption | None]] | None = None

    @property
    def adoptions(self) -> dict[str, Adoption]:
        """By quantity, for each that runs on a refitted model."""
        return {name: each.adoption for name, each in self._refits.items() if each.adoption}

    def applied_to(self, setup: Setup) -> Setup:
        """These settings, with the models that were taken up and still apply."""
        self._refits = record.still_valid(self._refits, setup.site) if setup.config.refit else {}
        return replace(setup, site=setup.site.with_refitted(record.adopted_models(self._refits)))

    def tend(self, setup: Setup, next_slot: int) -> bool:
        """Start a try that is due, or finish one. Returns whether there is a new model to take up."""
        if self._running is None:
            if setup.config.refit and (quantity := self._due(setup, next_slot)):
                self._start(setup, quantity, next_slot)
            return False
        quantity, outcome = self._running
        if not outcome.done():
            return False
        self._running, old = None, self._refits.get(quantity.name)
        adoption = outcome.result() or (old.adoption if old else None)
        refits = QuantityRefits(
            basis=record.basis_of(quantity.model), tried_slot=next_slot, adoption=adoption
        )
        self._refits = self._refits | {quantity.name: refits}
        self._thread.submit(self._save, self._refits)
        return outcome.result() is not None

    def close(self) -> None:
        self._closing = True
        if self._process:
            self._process.kill()
        self._thread.shutdown()

    def _due(self, setup: Setup, next_slot: int) -> Quantity | None:
        slot_s, self._born_slot = setup.site.network.slot_s, min(self._born_slot, next_slot)
        for quantity in setup.site.quantities:
            old = self._refits.get(quantity.name)
            tried_slot = old.tried_slot if old and old.tried_slot <= next_slot else self._born_slot
            age_s = (tried_slot - self._born_slot) * slot_s
            waited = (next_slot - tried_slot) * slot_s >= wait_s(age_s, slot_s)
            has_history = waited and slots_to_use(len(quantity.rows), slot_s)
            if has_history and can_be_refitted(quantity.model, setup.site.triggered[quantity.rows]):
                return quantity
        return None

    def _start(self, setup: Setup, quantity: Quantity, next_slot: int) -> None:
        site = setup.site
        job = Job(
            self._folder, quantity.name, quantity.best_model, site.network.slot_s, site.speedup, next_slot
        )
        self._running = quantity, self._thread.submit(self._try, job)

    def _try(self, job: Job) -> Adoption | None:
        try:
            return _adoption(self._in_a_process(job), job.quantity)
        except Exception as error:  # whatever it is, the model in use works
            if not self._closing:
                log.warning("cannot refit; the model stays", quantity=job.quantity, cause=str(error))
            return None

    def _in_a_process(self, job: Job) -> RefitOutcome | None:
        pipe, env = subprocess.PIPE, os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen(_COMMAND, stdin=pipe, stdout=pipe, stderr=pipe, env=env) as self._process:
            try:
                patience_s = 0.0 if self._closing else _PATIENCE_S
                answer, complaint = self._process.communicate(pickle.dumps(job), patience_s)
            finally:
                self._process.kill()
        if self._process.returncode:
            last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            raise EhgwError(last_line or f"its process ended with {self._process.returncode}")
        trial: RefitOutcome | None = pickle.loads(answer)
        return trial

    def _save(self, refits: dict[str, QuantityRefits]) -> None:
        try:
            record.write_refits(self._folder, refits)
        except EhgwError as error:
            log.warning("cannot keep the refitted models over a restart", cause=str(error))


def _adoption(trial: RefitOutcome | None, quantity: str) -> Adoption | None:
    """Log how a try ended, and return its model if that is the better one."""
    if trial is None:
        log.info("too few readings to refit on", quantity=quantity)
        return None
    figures = {"rmse": trial.rmse, "old_rmse": trial.old_rmse, "readings": trial.readings}
    if not trial.is_better:
        log.info("kept the model", quantity=quantity, **figures)
        return None
    adoption = Adoption.model_validate({"unix_s": time.time(), "model": format_model(trial.model)} | figures)
    log.info("took up a new model", quantity=quantity, **figures)
    return adoption
