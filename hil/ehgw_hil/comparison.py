"""Several strategies and controls on the same draws, and how they fare as one parameter changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ehgw.errors import InputError
from ehgw.model.arrays import Floats
from ehgw.planning.progress import Progress
from ehgw_hil.scenario.controls import CONTROLS, has_a_choice, under_control
from ehgw_hil.scenario.loading import changed
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.rivals import play_rivals, with_rivals
from ehgw_hil.scoring.summary import Performance, Rival, Summary
from ehgw_hil.simulation import simulate, simulated_stage

POLLING, ON_DELTA, TIMER = "poll-and-hold", "send-on-delta", "fixed timer"
SWEEPS = {
    "channels": "schedule.channels",
    "uplinks": "schedule.uplinks_per_hour",
    "harvest": "harvest.scale",
    "capacity": "mote_defaults.capacity_j",
    "motes": "source.motes",
    "seed": "seed",
}
"""Short names for the keys that size a site, and for its weather."""


@dataclass(frozen=True)
class Contest:
    """What to run."""

    strategies: Sequence[str]
    """For the site as it stands, if it has commanded motes."""
    controls: Sequence[str] | None = None
    """To put all motes under, in turn. None for every control, where the scenario leaves a choice."""


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: dict[str, Summary]
    """By the name of a strategy or of a control."""
    errors: dict[str, Floats]
    """Each slot's RMSE, for each run and for polling."""

    @property
    def first(self) -> Summary:
        return next(iter(self.runs.values()))

    @property
    def best(self) -> str:
        return min(self.runs, key=lambda name: self.runs[name].rmse or 0.0)

    @property
    def outcomes(self) -> dict[str, Performance | Rival]:
        """The runs, and the rivals: send-on-delta and the timer at the energy of the best run."""
        best = self.runs[self.best]
        rivals = {ON_DELTA: best.send_on_delta, TIMER: best.fixed_timer, POLLING: self.first.poll_and_hold}
        return {**self.runs, **{name: rival for name, rival in rivals.items() if rival}}


@dataclass(frozen=True, eq=False)
class Sweep:
    key: str
    values: Sequence[float]
    comparisons: list[Comparison]


def control_run(control: str) -> str:
    """The name of the run with every mote under this control."""
    return f"all {control}"


def compare(stage: Stage, contest: Contest, progress: Progress) -> Comparison:
    """The stage is a simulated one."""
    runs, errors = {}, {}
    entries, rivals = _entries(stage, contest), play_rivals(stage, stage.slots)
    for index, (name, entry) in enumerate(entries.items()):
        trial = simulate(entry, _part(progress, index, len(entries)))
        runs[name] = with_rivals(trial.tally(), entry, rivals if entry.scenario is stage.scenario else None)
        errors[name] = trial.scoreboard.rmse
        errors.setdefault(POLLING, trial.scoreboard.polling_rmse)
    return Comparison(runs, errors)


def _entries(stage: Stage, contest: Contest) -> dict[str, Stage]:
    site, controls = stage.site, contest.controls
    if controls is None:
        controls = CONTROLS if has_a_choice(stage) else ()
    entries = {
        control_run(each): simulated_stage(under_control(stage, each), stage.data) for each in controls
    }
    if site.commanded.any():
        own = {name: replace(stage, site=replace(site, strategy=name)) for name in contest.strategies}
        return own | entries
    is_entered = any((entry.site.control == site.control).all() for entry in entries.values())
    return entries if is_entered else {"ehgw": stage} | entries


def sweep(
    scenario: Scenario, contest: Contest, name: str, values: Sequence[float], progress: Progress
) -> Sweep:
    """`name` is a short name or a dotted key. `harvest` multiplies the scenario's own."""
    if name not in SWEEPS and "." not in name:
        raise InputError(f"cannot sweep {name!r}: name {', '.join(SWEEPS)}, or a key such as radio.loss")
    factor = scenario.harvest.scale if name == "harvest" else 1
    variants = [changed(scenario, {SWEEPS.get(name, name): value * factor}) for value in values]
    comparisons = []
    for index, stage in enumerate(map(simulated_stage, variants)):
        if contest.controls is None:  # decided once, so that every value has the same runs
            contest = replace(contest, controls=CONTROLS if has_a_choice(stage) else ())
        comparisons.append(compare(stage, contest, _part(progress, index, len(variants))))
    return Sweep(name, values, comparisons)


def _part(progress: Progress, index: int, count: int) -> Progress:
    return lambda share: progress((index + share) / count)
