"""Plays a scenario against the gateway's core, in simulated time."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Event, Output
from ehgw.planning.progress import Progress, unwatched
from ehgw_hil.scenario.loading import changed
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.sources import ScenarioData
from ehgw_hil.scenario.stage import Stage, set_stage
from ehgw_hil.trial import Trial

START_UNIX_S = 1_767_254_400.0
"""Simulations begin on 2026-01-01 at 08:00 UTC."""
_PROGRESS_STEPS = 200


def simulated_stage(scenario: Scenario, data: ScenarioData | None = None) -> Stage:
    """Simulated time costs nothing, so the site runs at its true pace."""
    with tempfile.TemporaryDirectory(prefix="ehgw-hil-") as folder:
        return set_stage(changed(scenario, {"schedule.speedup": 1}), Path(folder), data=data)


def first_slot(stage: Stage) -> int:
    return int(START_UNIX_S / stage.site.period_s)


def simulate(stage: Stage, progress: Progress = unwatched) -> Trial:
    trial = Trial(stage, first_slot(stage), START_UNIX_S)
    gateway = Gateway(stage.site, first_slot(stage), 0.0)
    for step in range(1, _PROGRESS_STEPS + 1):
        play(trial, gateway, stage.slots * step // _PROGRESS_STEPS)
        progress(step / _PROGRESS_STEPS)
    return trial


def play(trial: Trial, gateway: Gateway, slots: int, sink: Callable[[Event], None] | None = None) -> None:
    """Jump from event to event, until the trial has come to the end of so many slots."""
    while trial.turn < slots - 1:
        output = Output()
        if (now_s := trial.next_due_s) <= gateway.next_due_s:
            for message in trial.advance(now_s):
                output += gateway.receive(message.topic, message.payload, now_s, START_UNIX_S + now_s)
        else:
            now_s = gateway.next_due_s
            output = gateway.tick(now_s, START_UNIX_S + now_s)
        for answer in output.publishes:
            trial.receive(answer, now_s)
        if sink:
            for event in output.events:
                sink(event)
