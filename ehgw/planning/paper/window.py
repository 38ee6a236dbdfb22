"""The paper's online scheme: expect no more energy, and spend what there is over a window of slots."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.planning.policy import Decision, Policy, Reason, Situation
from ehgw.planning.progress import Progress
from ehgw.planning.solvers.selection import informative, largest

DEFAULT_WINDOW = 2


@dataclass(frozen=True, eq=False)
class WindowPlan:
    """A plan for the coming slots. Arrays are (slots, M)."""

    power_w: Floats
    saving: Bools
    """Who is silent to keep its energy, and not for want of a channel."""

    @classmethod
    def steady(cls, power_w: Floats, saving: Bools, slots: int) -> "WindowPlan":
        """The same slot, (M,), throughout."""
        shape = (slots, len(power_w))
        return cls(np.broadcast_to(power_w, shape), np.broadcast_to(saving, shape))


def closed_form(network: Network, situation: Situation, window: int | None) -> Decision:
    """The first slot of the paper's online SS-EH. It cannot fail, so the daemon falls back on it."""
    plan = _ss_eh(network, situation, _slots(situation, window or DEFAULT_WINDOW))
    return _decision(network, situation, plan, 0)


def lasting_slots(network: Network, situation: Situation, slots: int) -> Floats:
    """How long each store has to last, (M,): the window, but no more frames than a full store can pay for.

    Otherwise a mote with a small store would save up for ever.
    """
    frame_j = situation.min_power_w * network.slot_s + network.overhead_j
    frames = np.divide(network.capacity_j, frame_j, out=np.full(network.motes, np.inf), where=frame_j > 0)
    lasting: Floats = np.clip(np.ceil(frames) - 1, 1, slots)
    return lasting


def even_power_w(network: Network, situation: Situation, slots: int) -> Floats:
    """The power at which each store lasts the window, (M,); zero where that carries nothing."""
    power_w = network.affordable_w(situation.stored_j / lasting_slots(network, situation, slots))
    return np.where(power_w >= situation.min_power_w, power_w, 0.0)


def until_deadline(situation: Situation) -> Progress:
    """Progress that ends a solve once the caller has stopped waiting."""
    return lambda _: situation.check_time()


class WindowPolicy(Policy):
    """Plans a window, and follows that plan until energy arrives, the window ends or the audience changes."""

    def __init__(self, network: Network, window: int) -> None:
        super().__init__(network)
        self.window = window
        self._held: tuple[WindowPlan, Situation] | None = None

    @abstractmethod
    def plan(self, situation: Situation, slots: int) -> WindowPlan:
        """Spend the stores over this many slots, the gains staying as they are."""

    def learn(self, situation: Situation) -> None:
        if situation.arrived_j.any():
            self._held = None

    def decide(self, situation: Situation) -> Decision:
        # Nothing is held while we plan, so a failure leaves no stale plan behind.
        held, self._held = self._held, None
        if held is None or not _plan_still_applies(*held, situation):
            held = self.plan(situation, _slots(situation, self.window)), situation
        situation.check_time()  # a plan that comes too late is not followed, so it must not be held
        plan, planned = self._held = held
        return _decision(self.network, situation, plan, situation.slot - planned.slot)


class SsEhPolicy(WindowPolicy):
    """Online SS-EH: the K motes with the largest B / ξ each spend B / window a slot."""

    def plan(self, situation: Situation, slots: int) -> WindowPlan:
        return _ss_eh(self.network, situation, slots)


def _ss_eh(network: Network, situation: Situation, slots: int) -> WindowPlan:
    """The SS-EH plan of a window. With no arrivals all slots are alike, and s ranks as p / ξ."""
    power_w = even_power_w(network, situation, slots)
    useful = situation.available & informative(situation.prior)
    strength = useful * power_w / situation.prior.half_power_w(situation.channel_gain)
    return WindowPlan.steady(power_w * largest(strength, network.channels), saving=power_w == 0, slots=slots)


def _slots(situation: Situation, window: int) -> int:
    return min(window, situation.slots_left or window)


def _plan_still_applies(plan: WindowPlan, planned: Situation, now: Situation) -> bool:
    return 0 <= now.slot - planned.slot < len(plan.power_w) and np.array_equal(
        planned.available, now.available
    )


def _decision(network: Network, situation: Situation, plan: WindowPlan, step: int) -> Decision:
    """One slot of a plan, cut to what the stores hold now: they may have fallen since it was made."""
    affordable_w = network.affordable_w(situation.stored_j)
    wanted_w = np.where(situation.available, np.minimum(plan.power_w[step], affordable_w), 0.0)
    power_w = np.where(wanted_w >= situation.min_power_w, wanted_w, 0.0)
    reasons = {
        Reason.CHOSEN: power_w > 0,
        Reason.UNAVAILABLE: ~situation.available,
        Reason.NO_ENERGY: (affordable_w == 0) | (affordable_w < situation.min_power_w),
        Reason.SAVING: plan.saving[step] | (wanted_w > 0),
    }
    reason = np.select(list(reasons.values()), list(reasons), Reason.OUTRANKED)
    return Decision(power_w, reason, rival=np.full(network.motes, -1))
