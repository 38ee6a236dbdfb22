"""How much calmer, rougher or smoother the field is now than the model says."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class VolatilitySettings:
    """A rate is the share of the way that a figure moves in one update."""

    common_readings: float = 20
    """The memory of `common`: short enough to follow a sunrise, long enough to know a variance roughly."""
    most_common_rate: float = 0.3
    """However many readings a slot has, they share one moment's weather."""
    common_range: tuple[float, float] = (1e-16, 1e16)
    """Keeps the arithmetic finite."""
    calmest: float = 1e-5
    """As a share of the usual. A night of identical readings must not make the morning unthinkable."""
    first_rate: float = 0.5
    """With no history the first guess may be far off, so `common` starts at this rate."""
    first_rate_kept: float = 0.95
    """From one update to the next."""
    usual_rate: float = 0.002
    """Slow enough to span a day's calms and storms."""
    forgetting_slots: float = 100
    """After about this many slots without a reading, the present calm or storm says nothing any more."""
    own_rate: float = 0.13
    """A mote's own factor remembers about eight of its readings."""
    own_span_slots: float = 10.0
    """A reading that comes sooner after the last says that much less of the mote's slow moves."""
    own_range: tuple[float, float] = (0.3, 1e4)
    """A quiet mote may wake at any time, so its factor cannot fall far."""
    own_return_rate: float = 0.002
    """A mote that is seldom heard drifts back to its model."""
    most_surprise: float = 10.0
    """A squared deviation counts up to here, so that one reading cannot blow up every error bar."""
    most_shared_surprise: float = 100.0
    """A surprise that most motes share raises that limit, by up to this factor."""
    most_rule_surprise: float = 10.0
    own_rule_rate: float = 0.08
    """The same as `own_rate` for a mote under a rule, whose evidence is noisier."""
    most_rule_step: float = 0.7
    """The most that the logarithm of `common` rises in a slot through such motes."""
    tilt_step: float = 0.02
    """For each error that repeats or reverses its sign: fifty in a row change a weight by e."""
    tilt_doubt: float = 0.25
    """With a model, `tilt` falls back by this share of a step an error, so only a clear bias moves it."""
    tilt_range: tuple[float, float] = (-8.0, 2.0)
    """Down to a field with no memory at all, but not up to one that trusts any trend."""
    most_tilt_votes: int = 10
    """In one update, since the errors of one moment go together."""


VOLATILITY = VolatilitySettings()


@dataclass(eq=False)
class Volatility(Learnt):
    common: float = stored("common")
    """Multiplies every variance."""
    usual: float = stored("usual")
    """The long-run average of `common`."""
    tilt: float = stored("tilt")
    """Above zero the field has more momentum than the model gives it, and below zero more flutter."""
    modelled: bool = stored("modelled")
    """Whether the dynamics were fitted, and not guessed."""
    least_rate: float = stored("youth")
    """The least rate for `common`. With no history it starts high, since the first guess may be far off."""
    own: Floats = stored("own")
    """(M,): multiplies the variance of what each mote does alone."""
    last_deviation: Floats = stored("last_deviation")
    """(M,): only its sign."""

    @classmethod
    def start(cls, known: Bools) -> "Volatility":
        return cls(
            1.0,
            1.0,
            0.0,
            bool(known.any()),
            0.0 if known.any() else VOLATILITY.first_rate,
            np.ones(len(known)),
            np.zeros(len(known)),
        )

    def forget(self, slots: float) -> None:
        """After this many slots with no reading, move `common` back toward the usual."""
        self.common += (self.usual - self.common) * -np.expm1(-slots / VOLATILITY.forgetting_slots)

    def learn(
        self, motes: Ints, innovations: Floats, covariance: Floats, surprise: float, waited_slots: Floats
    ) -> None:
        """Move each multiplier toward the one under which these K innovations would be ordinary."""
        precision = np.linalg.inv(covariance)
        weighted = precision @ innovations
        deviations = weighted / np.sqrt(precision.diagonal())  # each against all the others
        most = VOLATILITY.most_surprise * min(surprise, VOLATILITY.most_shared_surprise)
        rate = min(len(motes) / (len(motes) + VOLATILITY.common_readings), VOLATILITY.most_common_rate)
        rate, self.least_rate = max(rate, self.least_rate), VOLATILITY.first_rate_kept * self.least_rate
        self._scale_common(1 + rate * (min(float(innovations @ weighted) / len(motes), most) - 1))
        self._learn_own(motes, deviations**2, waited_slots)
        self._learn_tilt(motes, np.sign(deviations))

    def learn_from_rules(self, excess: Floats, readings: int) -> None:
        """Move each multiplier up its likelihood, given a slot's `Crossings`.

        `tilt` stays: silence holds an estimate back, so crossings repeat their sign even in a random walk.
        """
        excess, seen = excess.clip(max=VOLATILITY.most_rule_surprise - 1), excess != 0
        step = excess.sum() / (VOLATILITY.common_readings + len(excess))
        self._scale_common(float(np.exp(min(step, VOLATILITY.most_rule_step))))
        standing_out = seen * (excess - excess.sum() / max(seen.sum(), 2))
        self.own = (self.own * np.exp(VOLATILITY.own_rule_rate * standing_out)).clip(*VOLATILITY.own_range)
        if readings:
            self.least_rate *= VOLATILITY.first_rate_kept
            self.own **= 1 - VOLATILITY.own_return_rate

    def _scale_common(self, factor: float) -> None:
        least = max(VOLATILITY.calmest * self.usual, VOLATILITY.common_range[0])
        self.common = min(max(self.common * factor, least), VOLATILITY.common_range[1])
        self.usual += max(VOLATILITY.usual_rate, self.least_rate) * (self.common - self.usual)

    def _learn_own(self, motes: Ints, squares: Floats, waited_slots: Floats) -> None:
        rate = VOLATILITY.own_rate * np.minimum(waited_slots / VOLATILITY.own_span_slots, 1.0)
        standing_out = squares / (1 + (1 - 1 / len(motes)) * (squares.mean() - 1))
        own = self.own[motes] * (1 + rate * (standing_out.clip(max=VOLATILITY.most_surprise) - 1))
        self.own[motes] = own.clip(*VOLATILITY.own_range)
        self.own **= 1 - VOLATILITY.own_return_rate

    def _learn_tilt(self, motes: Ints, signs: Floats) -> None:
        """Move `tilt` by K errors' signs: a filter that lags repeats them; one that chases noise flips."""
        weight = min(1, VOLATILITY.most_tilt_votes / len(motes))
        tilt = self.tilt + VOLATILITY.tilt_step * float(signs @ self.last_deviation[motes]) * weight
        if self.modelled:
            tilt -= np.sign(tilt) * min(
                VOLATILITY.tilt_doubt * VOLATILITY.tilt_step * len(motes) * weight, abs(tilt)
            )
        self.tilt = min(max(tilt, VOLATILITY.tilt_range[0]), VOLATILITY.tilt_range[1])
        self.last_deviation[motes] = signs
