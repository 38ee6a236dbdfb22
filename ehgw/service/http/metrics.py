"""The metrics, read off the board when they are scraped. No label's value comes from a message."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from ehgw import __version__
from ehgw.service import words
from ehgw.service.http.board import Board
from ehgw.service.http.timings import SlotTimings
from ehgw.service.status import Status
from ehgw.wire.messages import Drop


def registry(board: Board) -> CollectorRegistry:
    """All the metrics of the daemon that writes to `board`."""
    collectors = CollectorRegistry()
    collectors.register(_BoardCollector(board))
    board.timings = SlotTimings(collectors)
    ProcessCollector(registry=collectors)
    return collectors


@dataclass(eq=False)
class _BoardCollector(Collector):
    board: Board

    def collect(self) -> Iterator[Metric]:
        if status := self.board.status:
            yield from _gauges(status)
            yield from _counters(status)


def _gauges(status: Status) -> Iterator[Metric]:
    site, problems = status.setup.site, words.problems(status, time.monotonic())
    about = {"site": site.name, "version": __version__, "strategy": site.strategy}
    yield InfoMetricFamily("ehgw", "The site and the program.", about)
    yield GaugeMetricFamily("ehgw_slot_seconds", "Real time from one slot to the next.", site.period_s)
    if status.last_slot:
        yield GaugeMetricFamily("ehgw_distortion", "That of the last estimate.", status.last_slot.distortion)

    healthy = GaugeMetricFamily("ehgw_healthy", "1 while this part works, else 0.", labels=["part"])
    for part in ("broker", "loop", "state"):
        healthy.add_metric([part], part not in problems)
    yield healthy

    motes = GaugeMetricFamily("ehgw_motes", "Motes in each state.", labels=["state"])
    counts = np.bincount(status.motes.state, minlength=len(words.KEYS))
    for key, count in zip(words.KEYS, counts.tolist(), strict=True):
        motes.add_metric([key], count)
    yield motes


def _counters(status: Status) -> Iterator[Metric]:
    counters = status.counters
    for name, meaning, total in (
        ("slots", "Slots finished.", counters.slots),
        ("skipped_slots", "Slots that the gateway slept through.", counters.skipped_slots),
        ("fallbacks", "Slots in which the closed form stood in for the strategy.", counters.fallbacks),
        ("commands", "Commands sent to motes.", counters.commands),
        ("used_answers", "Commands whose samples went into an estimate.", counters.used),
    ):
        yield CounterMetricFamily(f"ehgw_{name}", meaning, total)
    dropped = CounterMetricFamily("ehgw_dropped_messages", "Messages that were not used.", labels=["reason"])
    for reason in Drop:
        dropped.add_metric([reason], counters.dropped[reason])
    yield dropped
