"""Runs the policy on a thread of its own, so that the slot loop can stop waiting for it."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from ehgw.planning.policy import Decision, PlanningError, Policy, Situation

MAX_BUDGET_S = 5.0
"""While it waits, the loop feeds neither the watchdog nor the broker's keepalive."""


class TimedPlanner:
    """A `Decide`. Its thread is a daemon, where an executor's would make shutdown wait for a solver."""

    def __init__(self, timed: Callable[[float], None]) -> None:
        self._timed = timed
        self._jobs: SimpleQueue[tuple[Policy, Situation, Future[Decision]]] = SimpleQueue()
        self._last: Future[Decision] | None = None
        threading.Thread(target=self._work, name="planner", daemon=True).start()

    def __call__(self, policy: Policy, situation: Situation, budget_s: float) -> Decision:
        if self._last and not self._last.done():
            raise PlanningError("still busy with an earlier slot")
        budget_s = min(budget_s, MAX_BUDGET_S)
        start_s, abandoned = time.monotonic(), threading.Event()
        future = self._last = Future()
        self._jobs.put((policy, replace(situation, out_of_time=abandoned.is_set), future))
        try:
            return future.result(budget_s)
        except TimeoutError:
            abandoned.set()
            raise PlanningError(f"no plan within {budget_s:.3g} s") from None
        finally:
            self._timed(time.monotonic() - start_s)

    def _work(self) -> None:
        while True:
            _decide(*self._jobs.get())


@np.errstate(all="ignore")  # an abandoned solver may read a torn prior, and its warnings would break the log
def _decide(policy: Policy, situation: Situation, future: Future[Decision]) -> None:
    try:
        future.set_result(policy.decide(situation))
    except BaseException as error:
        future.set_exception(error)
