"""Plays a trial by the real clock, against a gateway on the other side of a broker."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from ehgw.errors import EhgwError
from ehgw.wire.messages import Publish
from ehgw_hil.live.connection import GatewayMessage, MotesConnection
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import parse_estimate
from ehgw_hil.trial import Trial

_PATIENCE_S, _PATIENCE_SLOTS = 60.0, 3
"""A gateway that is silent for both of these together is gone."""
_LONGEST_WAIT_S = 0.2
_FOR_ONE_SLOT = ("/command", "/sync")


class Rehearsal:
    """Joins the gateway at its next slot. `check` is called often, and raises if waiting is no use."""

    def __init__(
        self,
        stage: Stage,
        connection: MotesConnection,
        real_motes: Collection[str] = (),
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._site, self._connection, self._check = stage.site, connection, check
        self._heard_s = time.monotonic()
        self._backlog: list[GatewayMessage] = []
        self._early: list[Publish] = []
        """Rules and retained downlinks from before our first slot."""
        slot, seen_s = self._await_estimate()
        self._origin_s = seen_s + stage.site.period_s
        start_unix_s = time.time() + self._origin_s - time.monotonic()
        self.trial = Trial(stage, slot + 1, start_unix_s, real_motes, live=True)
        for message in self._early:
            self.trial.receive(message, 0.0)

    def slots(self) -> Iterator[int]:
        """Keep the motes alive without end, and yield the turn after each estimate."""
        while True:
            turn = self.trial.turn
            self._step()
            if self.trial.turn != turn:
                yield self.trial.turn

    def play(self, on_slot: Callable[[], None] = lambda: None) -> None:
        """Play to the scenario's end."""
        for _ in self.slots():
            on_slot()
            if self.trial.finished:
                return

    @contextmanager
    def playing_on(self) -> Iterator[None]:
        """Keep the motes alive on another thread, while this one does slow work without the trial."""
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            playing = pool.submit(self._play_until, done.is_set)
            try:
                yield
            finally:
                done.set()
        playing.result()

    def _play_until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            self._step()

    def _step(self) -> None:
        """Wait a moment for the gateway, and then let the motes act."""
        trial = self.trial
        heard = self._backlog or self._take(self._origin_s + trial.next_due_s - time.monotonic())
        self._backlog = []
        for monotonic_s, message in heard:
            if message:
                trial.receive(message, monotonic_s - self._origin_s)
            else:
                trial.interrupt()
        # A slot at most, so that motes which cannot keep up still let us hear the gateway, and end.
        now_s = min(time.monotonic() - self._origin_s, trial.next_due_s + self._site.period_s)
        self._connection.send(trial.advance(now_s))

    def _await_estimate(self) -> tuple[int, float]:
        while True:
            heard = self._take(_LONGEST_WAIT_S)
            for index, (monotonic_s, message) in enumerate(heard):
                if message and message.topic == self._site.topics.estimate:
                    self._backlog = heard[index + 1 :]
                    try:
                        return parse_estimate(message.payload)["slot"], monotonic_s
                    except ValueError:
                        raise EhgwError(f"what is published on {message.topic} is no estimate") from None
                if message and not message.topic.endswith(_FOR_ONE_SLOT):
                    self._early.append(message)

    def _take(self, timeout_s: float) -> list[GatewayMessage]:
        self._check()
        heard = self._connection.take(min(timeout_s, _LONGEST_WAIT_S))
        silence_s = time.monotonic() - self._heard_s
        if any(message for _, message in heard):
            self._heard_s += silence_s
        elif silence_s > _PATIENCE_S + _PATIENCE_SLOTS * self._site.period_s:
            topic, address = self._site.topics.estimate, self._connection.address
            raise EhgwError(
                f"nothing has come on {topic} at {address} for {silence_s:.0f} s: is the gateway running?"
            )
        return heard
