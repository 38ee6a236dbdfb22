"""Hindsight for the Kalman filter: the modified Bryson-Frazier smoother, which inverts nothing.

Going back in time it carries r and N, such that at any moment x̃ = x + Pr and P̃ = P − PNP. Whatever the
adapters did to the filter's mean counts as a known input, so the filter needs no second, plainer form.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Advanced:
    """Time passed."""

    decay: Floats
    """(L,): the share of each block that was left."""


@dataclass(frozen=True, eq=False)
class Conditioned:
    """K motes were heard. W whitens their innovations v."""

    motes: Ints
    whiten: Floats
    """W, (K, K)."""
    root: Floats
    """WHP, (K, LM)."""
    surprise: Floats
    """Wv, (K,)."""


@dataclass(frozen=True, eq=False)
class SlotEnd:
    """A slot ended, in which these J motes were not heard."""

    motes: Ints
    cross: Floats
    """HP, (J, LM)."""
    scale: Floats
    """(J,): from the filter's units to the readings'."""
    volatility: float
    """The factor on the filter's covariance."""


Journal = list[Advanced | Conditioned | SlotEnd]
"""What the filter did, oldest first."""


def look_back(journal: Journal, motes: int) -> tuple[Floats, Floats]:
    """What later readings add to each slot's estimates, and take off their variances: (T, M) each."""
    ends = [step for step in journal if isinstance(step, SlotEnd)]
    change, gain = np.zeros((2, len(ends), motes))
    if not ends:
        return change, gain
    slot, states = len(ends), ends[-1].cross.shape[1]
    pull, precision = np.zeros(states), np.zeros((states, states))  # r and N
    for step in reversed(journal):
        if isinstance(step, SlotEnd):
            slot -= 1
            change[slot, step.motes] = step.scale * (step.cross @ pull)
            explained = np.vecdot(step.cross @ precision, step.cross)
            gain[slot, step.motes] = step.volatility * step.scale**2 * explained
        elif isinstance(step, Advanced):
            decay = step.decay.repeat(motes)
            pull *= decay
            precision *= decay
            precision *= decay[:, None]
        else:
            _undo(step, pull, precision, motes)
    return change, gain


def _undo(step: Conditioned, pull: Floats, precision: Floats, motes: int) -> None:
    """r ← Bᵀz + Aᵀr and N ← BᵀB + AᵀNA, with B = WH, z = Wv and A = I − (WHP)ᵀB."""
    heard = len(step.motes)
    seen = np.zeros((heard, len(pull) // motes, motes))
    seen[..., step.motes] = step.whiten[:, None]
    seen = seen.reshape(heard, -1)
    pull += (step.surprise - step.root @ pull) @ seen
    carried = step.root @ precision
    half = seen.T @ ((carried @ step.root.T + np.eye(heard)) @ seen / 2 - carried)
    precision += half
    precision += half.T
