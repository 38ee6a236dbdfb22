"""JSS-EH: selection and powers together, by majorisation-minimisation of the relaxed problem."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.paper.separate import plan_ss_eh
from ehgw.planning.paper.surrogate import Iterate, Surrogate
from ehgw.planning.paper.window import WindowPlan, WindowPolicy, lasting_slots, until_deadline
from ehgw.planning.policy import Situation
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, convergence, stage, unwatched
from ehgw.planning.solvers.allocation import Allocation, allocate
from ehgw.planning.solvers.overhead import without_overhead
from ehgw.planning.solvers.selection import largest, proportional
from ehgw.planning.solvers.supply import supply_for


@dataclass(frozen=True)
class JointSettings:
    """The tuned numbers of JSS-EH."""

    max_iterations: int = 500
    """Some tens are usual."""
    settled: float = 1e-4
    """The iteration ends when it lowers the distortion by less than this share."""
    blend: float = 0.1
    """The share of the way inward that the SS-EH start moves, since z = p = 0 is a fixed point."""
    jitter: float = 0.2
    """The share by which that move varies. Slots that are all alike would otherwise stay so."""
    horizon_slots: int = 64
    """Of a longer window only so many are planned, on their share of the stores, to bound the time."""


JOINT = JointSettings()


@dataclass(frozen=True, eq=False)
class RelaxedPlan:
    """Where the iteration ended, before cropping."""

    airtime: Floats
    """z, (T, M)."""
    power_w: Floats
    """(T, M)."""
    history: Floats
    """The relaxed problem's distortion at the start and after each iteration."""


def plan_jss_eh(
    problem: Problem, start: str = "ss-eh", seed: int = 0, progress: Progress = unwatched
) -> tuple[Allocation, RelaxedPlan]:
    """A problem to its JSS-EH plan, and the relaxed plan that was cropped to K motes a slot.

    From the SS-EH start, it is never worse than SS-EH.
    """
    separate = plan_ss_eh(problem, stage(progress, 0, 0.3)) if start == "ss-eh" else None
    relaxed = _relax(without_overhead(problem), separate or start, seed, stage(progress, 0.3, 0.9))
    selection = largest(relaxed.airtime, problem.network.channels)
    joint = allocate(problem, selection, progress=stage(progress, 0.9, 1))
    return separate if separate and separate.distortion < joint.distortion else joint, relaxed


def _relax(problem: Problem, start: Allocation | str, seed: int, progress: Progress) -> RelaxedPlan:
    supply = supply_for(problem, problem.everyone)
    if not len(supply):
        return RelaxedPlan(
            np.zeros(supply.shape), np.zeros(supply.shape), np.array([problem.unaided_distortion])
        )
    surrogate = Surrogate(problem, supply)
    point = _first_iterate(problem, surrogate, start, seed)
    history, fall = [point.distortion], 1.0
    for _ in range(JOINT.max_iterations):
        point = surrogate.minimise(point)
        history.append(point.distortion)
        fall = min(fall, 1 - history[-1] / history[-2])
        progress(convergence(fall, JOINT.settled))
        if fall < JOINT.settled:
            break
    airtime, power_w = supply.scatter(point.airtime), supply.scatter(point.power * surrogate.unit_w)
    return RelaxedPlan(airtime, power_w, np.array(history))


def _first_iterate(problem: Problem, surrogate: Surrogate, start: Allocation | str, seed: int) -> Iterate:
    supply, stores, channels = surrogate.supply, surrogate.stores, problem.network.channels
    draws = 1 - np.random.default_rng(seed).random((2, len(supply)))
    if isinstance(start, Allocation):
        planned_w = supply.gather(start.power_w)
        turns = (1 - JOINT.blend) * (planned_w > 0) + JOINT.blend * channels / problem.motes * (
            1 + JOINT.jitter * draws[0]
        )
        power_w = stores.pour((1 - JOINT.blend) * planned_w + JOINT.blend * stores.typical_w)
    elif start == "random":
        turns, power_w = draws[0], stores.pour(draws[1])
    else:
        turns, power_w = np.ones(len(supply)), np.zeros(len(supply))
    airtime = supply.gather(proportional(supply.scatter(turns), channels))
    return surrogate.at(airtime, power_w / surrogate.unit_w)


class JssEhPolicy(WindowPolicy):
    """Online JSS-EH: the offline strategy on a window with no arrivals but the present stores."""

    def plan(self, situation: Situation, slots: int) -> WindowPlan:
        network, horizon = self.network, min(slots, JOINT.horizon_slots)
        able = situation.available & (network.affordable_w(situation.stored_j) >= situation.min_power_w)
        arrivals_j = np.zeros((horizon, network.motes))
        share = np.minimum(horizon / lasting_slots(network, situation, slots), 1.0)
        arrivals_j[0] = able * share * np.maximum(situation.stored_j, 0.0)
        gains = np.broadcast_to(situation.channel_gain, arrivals_j.shape)
        # With no arrivals to come, nothing can spill.
        unbounded = replace(network, capacity_j=np.full(network.motes, np.inf))
        window = Problem(situation.prior, unbounded, arrivals_j, gains)
        power_w = plan_jss_eh(window, progress=until_deadline(situation))[0].power_w
        # The slots are all alike, so the silent ones go last: each arrival would put a late start off again.
        power_w = power_w[np.argsort(~power_w.any(axis=1), kind="stable")]
        sending = power_w > 0
        has_a_later_turn = sending[::-1].cumsum(axis=0)[::-1] > 0
        has_a_free_channel = sending.sum(axis=1, keepdims=True) < network.channels
        carrying_w = np.where(sending, np.maximum(power_w, situation.min_power_w), 0.0)
        return WindowPlan(carrying_w, saving=has_a_later_turn | has_a_free_channel)
