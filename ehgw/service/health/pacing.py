"""Where the gateway cannot pace motes as it would: tolerances that are not held, and intervals."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ehgw.devices.interval.view import IntervalPhase, IntervalView
from ehgw.model.arrays import Ints
from ehgw.planning.pacing.terms import Shortfall
from ehgw.service.facts.readings import LatestReadings
from ehgw.service.health.findings import Finding
from ehgw.service.health.problem import Level
from ehgw.service.status import Status
from ehgw.service.words.numbers import amount, duration, plural, short
from ehgw.service.words.text import printable

_SHORTFALLS = {
    Shortfall.ENERGY: (Level.WARNING, "too little energy", "give it more light or a larger store"),
    Shortfall.AIRTIME: (Level.WARNING, "too little airtime", "raise `uplinks_per_hour`, or `channels`"),
    Shortfall.MIN_INTERVAL: (
        Level.WARNING,
        "it may not send more often",
        "lower its `min_interval_s`, or `slot_s`",
    ),
    Shortfall.NOISE: (Level.WARNING, "the sensor's own noise is larger", "use a better sensor"),
    Shortfall.SILENT: (Level.HINT, "it is silent", "bring it back"),
    Shortfall.UNCONTROLLED: (Level.HINT, "the gateway does not set its pace", "have it send more often"),
    Shortfall.DOWNLINK: (Level.HINT, "it has yet to take up its new pace", "wait for its next uplinks"),
}


def pacing_findings(status: Status) -> Iterator[Finding]:
    yield from _tolerance_findings(status)
    yield from _interval_findings(status.motes.timed.devices)


def _tolerance_findings(status: Status) -> Iterator[Finding]:
    def detail(why: str, row: int) -> str:
        stds = zip(status.setup.site.quantities, LatestReadings.of(status).std[:, row], strict=True)
        held = [(std / each.tolerance, std, each) for each, std in stds if each.tolerance and std > 0]
        if not held:
            return f"its tolerance is not held: {why}"
        _, std, worst = max(held, key=lambda each: each[0])
        name = f"{worst.name} " if status.setup.site.names_quantities else ""
        limit = f"{worst.tolerance:g} {worst.unit}".rstrip()
        return f"the {name}tolerance of {limit} is not held (now ± {amount(std, worst.unit)}): {why}"

    for shortfall, (level, why, remedy) in _SHORTFALLS.items():
        rows = np.flatnonzero(status.motes.timed.shortfall == shortfall)
        kind, advice = f"tolerance_{shortfall.name.lower()}", f"{remedy}; or allow a wider `tolerance`"
        yield Finding(kind, level, rows, "tolerance not held", advice, partial(detail, why))


def _interval_findings(views: dict[int, IntervalView]) -> Iterator[Finding]:
    def where(holds: Callable[[IntervalView], bool]) -> Ints:
        return np.array(sorted(row for row, view in views.items() if holds(view)), np.int64)

    yield Finding(
        "interval_given_up",
        Level.WARNING,
        where(lambda view: view.phase is IntervalPhase.GIVEN_UP),
        "ignores downlinks",
        "check its `profile` and `f_port`, and that the gateway may publish its downlinks",
        lambda row: f"it ignored {plural(views[row].ignored, 'downlink')}, so the gateway has given up on it",
        is_trouble=True,
    )
    yield Finding(
        "dry_run",
        Level.HINT,
        where(lambda view: view.phase is IntervalPhase.DRY_RUN),
        "dry run",
        "take `dry_run` out of the configuration when you agree",
        lambda row: _dry_run(views[row]),
    )
    yield Finding(
        "unconfirmed_profile",
        Level.HINT,
        where(lambda view: not view.confirmed),
        "unconfirmed profile",
        "compare the profile's downlink with the device's manual",
        lambda row: f"its profile `{views[row].profile}` is not confirmed by the maker's own documents",
    )


def _dry_run(view: IntervalView) -> str:
    if not (view.would_send and view.wanted_s):
        return "a dry run, in which the gateway would send nothing so far"
    topic, payload = map(printable, view.would_send)
    saved = view.saved_per_day or 0.0
    effect = f", and {'save' if saved > 0 else 'add'} {short(abs(saved), 2)} uplinks a day" if saved else ""
    return f"a dry run; the gateway would set {duration(view.wanted_s)} with `{payload}` on `{topic}`{effect}"
