"""A large site with no model: each mote's last reading, carried on by what all the motes show together.

Nobody's neighbours are known, so blocks would learn chance correlations and lose to holding the last value.
What thousands of motes share is soon known exactly: one common change, and how far a change carries on.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

_TINY = 1e-40
"""Any smaller variance is zero in every unit."""


@dataclass(frozen=True)
class CrowdSettings:
    """Time is in slots."""

    first_share: float = 0.01
    """Until a change has been seen, a mote is taken to move by this share of the usual reading in a slot."""
    own_memory: float = 12.0
    """In readings, for how fast a mote moves: short enough to follow a sunrise."""
    site_weight: float = 2.0
    """The site's usual speed counts for as much as this many of a mote's own changes."""
    calmest: float = 1e-3
    """As a share of the site's usual variance, so that a mote that rests can still wake."""
    most_deviations: float = 4.0
    """A change counts up to here for what the motes share, so that one glitch moves no other."""
    most_growth: float = 30.0
    """Times its usual variance: the most that one change says of a mote's own speed."""
    common_memory: float = 10.0
    """In slots with readings, for how much the motes move together."""
    even_share: float = 0.2
    """Of a change, the part taken to have come evenly. Motes on timers never show in which slot it came."""
    carry_memory: float = 20_000.0
    """In readings, for how far a change carries on. That knows the share to 0.01."""
    doubt: float = 2.5
    """In standard errors. A shared effect counts only for what lies beyond, so chance changes nothing."""


CROWD = CrowdSettings()


@dataclass(eq=False)
class Crowd(Learnt):
    """A mote reads last + (common − common_then) + carry · pace · min(age, gap). Arrays are (M,)."""

    last: Floats = stored("last")
    last_variance: Floats = stored("last_variance")
    age: Floats = stored("age")
    """The latest reading, its error and its age. The age is infinite if there was none."""
    common_then: Floats = stored("common_then")
    pace: Floats = stored("pace")
    gap: Floats = stored("gap")
    """The mote's own change a slot between its last two readings, and the time between them."""
    spread: Floats = stored("spread")
    """The variance that a slot adds to its error."""
    changes: Floats = stored("changes")
    """How many `spread` was learnt from."""
    common: float = stored("common", default=0.0)
    together: float = stored("together", default=0.0)
    """The mean square of the common change, in its standard errors: 1 if the motes share nothing."""
    products: float = stored("products", default=0.0)
    squares: float = stored("squares", default=0.0)
    """Sums for the regression of a change on the one before it."""

    @classmethod
    def start(cls, motes: int) -> "Crowd":
        crowd = cls(*np.zeros((8, motes)))
        crowd.age[:] = np.inf
        return crowd

    @property
    def heard(self) -> Bools:
        return np.isfinite(self.age)

    @property
    def carry(self) -> float:
        """The share of a change that is repeated: near 1 for a trend, 0 for a random walk, −½ for noise."""
        excess = max(abs(self.products) - CROWD.doubt * np.sqrt(self.squares), 0.0)
        return float(np.clip(np.sign(self.products) * excess / (self.squares + 1), -0.5, 1.0))

    def value(self, motes: Ints | slice = slice(None)) -> Floats:
        lead = self.pace[motes] * np.minimum(self.age[motes], self.gap[motes])
        return self.last[motes] + (self.common - self.common_then[motes]) + self.carry * lead

    def variance(self, motes: Ints | slice = slice(None)) -> Floats:
        """Without the noise. Zero for a mote that was never heard."""
        age = np.nan_to_num(self.age[motes], posinf=0.0)
        return self.last_variance[motes] + self.spread[motes] * (1 - self.noise_share) * age

    @property
    def noise_share(self) -> float:
        """Of the variance between two readings. Only noise makes a change turn back."""
        return max(-2 * self.carry, 0.0)

    def take(self, motes: Ints, values: Floats, variance: Floats, age: Floats) -> None:
        """One reading from each of K motes, newer than its last, with its error and its age. All are (K,)."""
        gap = self.age[motes] - age
        again = np.isfinite(gap) & (gap > 0)
        if again.any():
            self._learn(motes[again], values[again], gap[again])
        self.last[motes], self.last_variance[motes], self.age[motes] = values, variance, age
        self.common_then[motes] = self.common
        self.spread[self.changes == 0] = self._usual_spread()

    def _learn(self, motes: Ints, values: Floats, gap: Floats) -> None:
        if (new := self.changes[motes] == 0).sum() > np.count_nonzero(
            self.changes
        ):  # the site's first changes
            self.spread[motes[new]] = np.mean((values - self.last[motes]) ** 2 / gap) + _TINY
        std, most = np.sqrt(self.spread[motes] * gap), CROWD.most_deviations
        even = np.maximum(1 / (self.changes[motes] + 1), CROWD.even_share)
        mean_change = (values - self.last[motes]) / np.maximum(gap, 1.0)
        self._follow_common(even * mean_change + (1 - even) * (values - self.value(motes)), std)
        missed = values - self.value(motes)
        own = values - self.last[motes] - (self.common - self.common_then[motes])
        before = (self.pace[motes] * np.minimum(gap, self.gap[motes]) / std).clip(-most, most)
        kept = np.exp(-len(motes) / CROWD.carry_memory)
        self.products = kept * self.products + float(before @ (own / std).clip(-most, most))
        self.squares = kept * self.squares + float(before @ before)
        self.pace[motes], self.gap[motes] = own / gap, gap

        usual, spread = self._usual_spread(), self.spread[motes]
        square = np.minimum(missed**2 / gap, CROWD.most_growth * np.maximum(spread, usual))
        self.changes[motes] += 1
        spread += (square - spread) / np.minimum(self.changes[motes] + CROWD.site_weight, CROWD.own_memory)
        self.spread[motes] = np.maximum(spread, CROWD.calmest * usual + _TINY)

    def _follow_common(self, missed: Floats, std: Floats) -> None:
        """Move `common` by K errors' mean, as far as such means have lately been more than chance."""
        weights = std.min() / std
        deviations = (missed / std).clip(-CROWD.most_deviations, CROWD.most_deviations)
        mean = float(weights @ deviations / (weights @ weights))
        error = float(np.sqrt(np.sum((weights * (deviations - mean * weights)) ** 2)) / (weights @ weights))
        if len(missed) > CROWD.most_deviations**2 and mean:
            square = min(mean**2 / (error**2 + _TINY), CROWD.most_growth**2)
            self.together += (square - self.together) / CROWD.common_memory
            self.common += mean * std.min() * max(1 - CROWD.doubt / max(self.together, _TINY), 0.0)

    def _usual_spread(self) -> float:
        if len(learnt := self.spread[self.changes > 0]):
            return float(np.median(learnt))
        return float((CROWD.first_share * np.median(np.abs(self.last[self.heard]))) ** 2) or 1.0
