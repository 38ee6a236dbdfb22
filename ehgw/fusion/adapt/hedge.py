"""Keeps an estimate from doing worse than the last reading, by learning how much of its move comes true."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class HedgeSettings:
    memory_readings: float = 1000.0
    """Of the whole site: long enough to remember the last time that the filter overshot."""
    first_trust: float = 0.7
    first_readings: float = 10.0
    """Before any evidence, this share of a move is believed, as firmly as so many readings would make it."""
    most_change: float = 30.0
    """Times the site's usual change. A larger one counts as this much, so that a glitch is soon forgotten."""
    site_weight: float = 0.3
    """A mote's trust is drawn to the site's, with this share of the weight that its own changes have."""


HEDGE = HedgeSettings()


@dataclass(eq=False)
class Hedge(Learnt):
    """A regression of each mote's real change since it was last heard, e, on the filter's, d.

    Arrays are (M,), in the readings' unit, so that the motes with the largest errors count most.
    """

    anchor: Floats = stored("anchor")
    """The estimate when the mote was last heard; NaN if it never was."""
    agreed: Floats = stored("agreed")
    foretold: Floats = stored("foretold")
    moved: Floats = stored("moved")
    """The fading sums of d·e, d² and e²."""
    trust: Floats = stored("trust")
    readings: float = stored("readings", default=0.0)

    def forget(self, motes: Ints) -> None:
        self.anchor[motes] = np.nan
        self.agreed[motes] = self.foretold[motes] = self.moved[motes] = 0.0

    @classmethod
    def start(cls, motes: int) -> "Hedge":
        agreed, foretold, moved = np.zeros((3, motes))
        return cls(np.full(motes, np.nan), agreed, foretold, moved, np.full(motes, HEDGE.first_trust))

    def hedged(self, value: Floats) -> Floats:
        """The filter's values, (M,), with only the trusted share of each one's move."""
        return np.where(np.isnan(self.anchor), value, self.anchor + self.trust * (value - self.anchor))

    def learn(self, motes: Ints, forecast: Floats, heard: Floats) -> None:
        """Take in K motes' values, (K,), from before and after their readings."""
        anchor = self.anchor[motes]
        again, self.anchor[motes] = np.isfinite(anchor), heard
        motes, foretold, moved = motes[again], (forecast - anchor)[again], (heard - anchor)[again]
        if most := HEDGE.most_change * np.sqrt(self.moved.sum() / max(self.readings, 1.0)):
            share = most / np.maximum(np.maximum(np.abs(foretold), np.abs(moved)), most)
            foretold, moved = share * foretold, share * moved
        kept = np.exp(-len(motes) / HEDGE.memory_readings)
        for sums, new in (
            (self.agreed, foretold * moved),
            (self.foretold, foretold**2),
            (self.moved, moved**2),
        ):
            sums *= kept
            sums[motes] += new
        self.readings = kept * self.readings + len(motes)
        prior = HEDGE.first_readings * self.moved.sum() / max(self.readings, 1.0) + 1e-200
        site = min(max((self.agreed.sum() + HEDGE.first_trust * prior) / (self.foretold.sum() + prior), 0), 1)
        weight = HEDGE.site_weight * self.moved + 1e-200
        self.trust = ((self.agreed + site * weight) / (self.foretold + weight)).clip(0, 1)
