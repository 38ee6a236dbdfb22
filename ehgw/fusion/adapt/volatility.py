"""How much calmer, rougher or smoother the field is now than the model says."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

_COMMON_MEMORY = 20
"""In readings. Short enough to follow a sunrise, long enough to know a variance roughly."""
_COMMON_MAX_RATE = 0.3
_COMMON_RANGE = (1e-16, 1e16)
_CALMEST = 1e-5
"""As a share of the usual. A night of identical readings must not make the morning unthinkable."""
_YOUTH, _YOUTH_KEPT = 0.5, 0.95
_USUAL_RATE = 0.002
_BLIND_SLOTS = 100
"""After about this many slots without a reading, the present calm or storm says nothing any more."""
_OWN_RATE = 0.13
_OWN_RANGE = (0.3, 1e4)
_OWN_RETURN = 0.002
"""A slot. A mote that is seldom heard drifts back to its model."""
_MOST_SURPRISE = 10.0
"""A squared deviation counts up to here, so that one reading cannot blow up every error bar."""
_MOST_SHARED_SURPRISE = 100.0
"""A surprise that most motes share raises that limit, by up to this factor."""
_TILT_RATE = 0.02
_TILT_RANGE = (-8.0, 2.0)
"""Down to a field with no memory at all, but not up to one that trusts any trend."""
_MOST_TILT_VOTES = 10


@dataclass(eq=False)
class Volatility(Learnt):
    common: float = stored("common")
    """Multiplies every variance."""
    usual: float = stored("usual")
    """The long-run average of `common`."""
    tilt: float = stored("tilt")
    """Above zero the field has more momentum than the model gives it, and below zero more flutter."""
    youth: float = stored("youth")
    """The least rate for `common`. With no history it starts high, since the first guess may be far off."""
    own: Floats = stored("own")
    """(M,): multiplies the variance of what each mote does alone."""
    last_deviation: Floats = stored("last_deviation")
    """(M,): only its sign."""

    @classmethod
    def start(cls, known: Bools) -> "Volatility":
        return cls(1.0, 1.0, 0.0, 0.0 if known.any() else _YOUTH, np.ones(len(known)), np.zeros(len(known)))

    def go_blind(self, slots: float) -> None:
        self.common += (self.usual - self.common) * -np.expm1(-slots / _BLIND_SLOTS)

    def learn(self, motes: Ints, innovations: Floats, covariance: Floats, surprise: float) -> None:
        """Move each multiplier toward the one under which these K innovations would be ordinary."""
        precision = np.linalg.inv(covariance)
        weighted = precision @ innovations
        deviations = weighted / np.sqrt(precision.diagonal())  # each against all the others
        most = _MOST_SURPRISE * min(surprise, _MOST_SHARED_SURPRISE)
        rate = min(len(motes) / (len(motes) + _COMMON_MEMORY), _COMMON_MAX_RATE)
        rate, self.youth = max(rate, self.youth), _YOUTH_KEPT * self.youth
        common = self.common * (1 + rate * (min(float(innovations @ weighted) / len(motes), most) - 1))
        self.common = min(max(common, _CALMEST * self.usual, _COMMON_RANGE[0]), _COMMON_RANGE[1])
        self.usual += max(_USUAL_RATE, self.youth) * (self.common - self.usual)
        self._learn_own(motes, deviations**2)
        self._learn_tilt(motes, np.sign(deviations))

    def _learn_own(self, motes: Ints, squares: Floats) -> None:
        standing_out = squares / (1 + (1 - 1 / len(motes)) * (squares.mean() - 1))
        own = self.own[motes] * (1 + _OWN_RATE * (standing_out.clip(max=_MOST_SURPRISE) - 1))
        self.own[motes] = own.clip(*_OWN_RANGE)
        self.own **= 1 - _OWN_RETURN

    def _learn_tilt(self, motes: Ints, signs: Floats) -> None:
        """A filter that lags errs the same way twice running; one that chases noise errs back and forth."""
        tilt = self.tilt + _TILT_RATE * float(signs @ self.last_deviation[motes]) * min(
            1, _MOST_TILT_VOTES / len(motes)
        )
        self.tilt = min(max(tilt, _TILT_RANGE[0]), _TILT_RANGE[1])
        self.last_deviation[motes] = signs
