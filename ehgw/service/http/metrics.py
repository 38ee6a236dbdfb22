"""The metrics, read off the board when they are scraped. No label's value comes from a message."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from ehgw import __version__
from ehgw.service import words
from ehgw.service.http.board import BUCKETS_S, Board, Histogram
from ehgw.service.status import Status
from ehgw.wire.messages import Drop


def registry(board: Board) -> CollectorRegistry:
    collectors = CollectorRegistry()
    collectors.register(_BoardCollector(board))
    ProcessCollector(registry=collectors)
    return collectors


@dataclass(eq=False)
class _BoardCollector(Collector):
    board: Board

    def collect(self) -> Iterator[Metric]:
        if status := self.board.status:
            yield from _gauges(status)
            yield from _counters(status)
        lateness, solve = self.board.timings()
        yield _histogram("ehgw_slot_lateness_seconds", "How long after its time a slot began.", lateness)
        yield _histogram("ehgw_solve_seconds", "How long a slot's plan took.", solve)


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


def _histogram(name: str, meaning: str, histogram: Histogram) -> Metric:
    buckets = zip([*map(str, BUCKETS_S), "+Inf"], accumulate(histogram.counts), strict=True)
    return HistogramMetricFamily(name, meaning, list(buckets), histogram.sum_s)
