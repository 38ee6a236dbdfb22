"""The metrics, read off the board when they are scraped. No label's value comes from a message."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from ehgw import __version__
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.planning.pacing.terms import Shortfall
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.facts.readings import LatestReadings
from ehgw.service.health import Health, Level
from ehgw.service.health.problem import FAILING_PARTS, PARTS
from ehgw.service.http.board import Board
from ehgw.service.http.timings import SlotTimings
from ehgw.service.status import Status
from ehgw.service.words.states import KEYS
from ehgw.wire.messages import Drop

_Source = Callable[[Status, Health], Iterator[Metric]]
_HOUR_S, _DAY_S = 3600, 86_400


def site_registry(board: Board) -> CollectorRegistry:
    """The metrics of the daemon that writes to `board`. Their number does not grow with the motes."""
    registry = CollectorRegistry()
    registry.register(_BoardCollector(board, (_health, _estimates, _pacing, _counters)))
    board.timings = SlotTimings(registry)
    ProcessCollector(registry=registry)
    return registry


def mote_registry(board: Board) -> CollectorRegistry:
    """The metrics that have a series for each mote."""
    registry = CollectorRegistry()
    registry.register(_BoardCollector(board, (_motes,)))
    return registry


@dataclass(eq=False)
class _BoardCollector(Collector):
    board: Board
    sources: tuple[_Source, ...]

    def collect(self) -> Iterator[Metric]:
        if status := self.board.status:
            health = self.board.health(status)
            for source in self.sources:
                yield from source(status, health)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    """With no sample while the value is unknown."""
    return _gauges(name, meaning, (), [((), value)])


def _gauges(
    name: str, meaning: str, labels: tuple[str, ...], samples: Iterable[tuple[tuple[str, ...], float]]
) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=labels)
    for values, value in samples:
        if np.isfinite(value):
            family.add_metric(values, value)
    return family


def _gauges_by(label: str, name: str, meaning: str, keys: Iterable[str], values: Iterable[float]) -> Metric:
    return _gauges(name, meaning, (label,), zip(zip(keys), values, strict=True))


def _health(status: Status, health: Health) -> Iterator[Metric]:
    site, counts = status.setup.site, Counter((each.part, each.level) for each in health.problems)
    about = {"site": site.name, "version": __version__, "strategy": site.strategy}
    yield InfoMetricFamily("ehgw", "The site and the program.", about)
    yield _gauge("ehgw_slot_seconds", "Real time from one slot to the next.", site.period_s)
    working = (part not in health.failures for part in FAILING_PARTS)
    yield _gauges_by("part", "ehgw_healthy", "1 while this part works, else 0.", FAILING_PARTS, working)
    samples = (((part, level), counts[part, level]) for part in PARTS for level in Level)
    yield _gauges("ehgw_problems", "Problems that the status page lists.", ("part", "level"), samples)
    states = np.bincount(status.motes.state, minlength=len(KEYS))
    yield _gauges_by("state", "ehgw_motes", "Motes in each state.", KEYS, states)
    yield _gauge("ehgw_troubled_motes", "Motes in trouble.", int(health.troubled.sum()))
    yield _gauge(
        "ehgw_low_batteries", "Motes with a low battery or store.", int(EnergyLevels.of(status).low.sum())
    )


def _estimates(status: Status, _: Health) -> Iterator[Metric]:
    readings, names = LatestReadings.of(status), status.setup.site.quantity_index
    yield _gauge(
        "ehgw_distortion", "That of the last estimate, for the first quantity.", readings.distortion[0]
    )
    errors = map(readings.typical_std, names.values())
    yield _gauges_by(
        "quantity", "ehgw_typical_error", "The readings' median error, in their unit.", names, errors
    )
    times = (each.unix_s for each in status.refits.values())
    yield _gauges_by(
        "quantity", "ehgw_refit_timestamp_seconds", "When a refit was taken up.", status.refits, times
    )


def _pacing(status: Status, _: Health) -> Iterator[Metric]:
    timed, budget = status.motes.timed, status.setup.site.uplinks_per_hour or np.nan
    yield _gauge(
        "ehgw_airtime_used_hertz", "Uplinks that count for the budget.", timed.used_per_hour / _HOUR_S
    )
    yield _gauge("ehgw_airtime_budget_hertz", "What uplinks_per_hour allows.", budget / _HOUR_S)
    yield _gauge(
        "ehgw_paced_hertz", "Packets of the motes that the gateway paces.", timed.sent_per_hour / _HOUR_S
    )
    yield _gauge(
        "ehgw_timer_hertz",
        "What a timer would need for the same error.",
        timed.timer_per_hour / _HOUR_S,
    )
    yield _gauge(
        "ehgw_saved_watts",
        "The motes' power that is saved against that timer.",
        timed.saved_j_per_day / _DAY_S,
    )
    reasons = [each for each in Shortfall if each is not Shortfall.NONE]
    counts = (int((timed.shortfall == each).sum()) for each in reasons)
    keys = (each.name.lower() for each in reasons)
    yield _gauges_by(
        "reason", "ehgw_motes_over_tolerance", "Motes whose tolerance is not held.", keys, counts
    )


def _counters(status: Status, _: Health) -> Iterator[Metric]:
    counters = status.counters
    for name, meaning, total in (
        ("slots", "Slots finished.", counters.slots),
        ("skipped_slots", "Slots that the gateway slept through.", counters.skipped_slots),
        ("fallbacks", "Slots in which the closed form stood in for the strategy.", counters.fallbacks),
        ("commands", "Commands sent to motes.", counters.commands),
        ("used_answers", "Commands whose samples went into an estimate.", counters.used),
        ("uplinks", "Packets that nobody asked for.", counters.uplinks),
    ):
        yield CounterMetricFamily(f"ehgw_{name}", meaning, total)
    dropped = CounterMetricFamily("ehgw_dropped_messages", "Messages that were not used.", labels=["reason"])
    for reason in Drop:
        dropped.add_metric([reason], counters.dropped[reason])
    yield dropped


def _motes(status: Status, health: Health) -> Iterator[Metric]:
    site, views = status.setup.site, status.motes
    readings, levels = LatestReadings.of(status), EnergyLevels.of(status)
    pairs = [(mote, quantity) for quantity in site.quantity_index for mote in site.motes]
    for name, meaning, table in (
        ("reading", "The estimate, in its unit.", np.where(readings.guessed, np.nan, readings.value)),
        ("error", "Its standard deviation.", np.where(readings.guessed, np.nan, readings.std)),
        ("drift", "A drifting sensor's offset from what its neighbours imply.", views.drift),
        ("threshold", "The change at which its rule has it send.", views.timed.threshold),
    ):
        yield _gauges(
            f"ehgw_mote_{name}",
            meaning,
            ("mote", "quantity"),
            zip(pairs, table.ravel().tolist(), strict=True),
        )
    columns: tuple[tuple[str, str, Floats | Ints | Bools], ...] = (
        ("troubled", "1 while it is in trouble.", health.troubled),
        ("heard_ago_seconds", "Since its last message.", views.heard_ago_s),
        ("interval_seconds", "The longest that the gateway wants it to stay silent.", views.timed.interval_s),
        ("stored_joules", "What it reported, less what it has spent since.", levels.stored_j),
        ("battery_ratio", "How full its store or battery is.", levels.level),
    )
    for name, meaning, column in columns:
        yield _gauges_by("mote", f"ehgw_mote_{name}", meaning, site.motes, column.tolist())
    packets = CounterMetricFamily("ehgw_mote_packets", "Its answers and uplinks.", labels=["mote"])
    for mote, total in zip(site.motes, views.packets.tolist(), strict=True):
        packets.add_metric([mote], total)
    yield packets
