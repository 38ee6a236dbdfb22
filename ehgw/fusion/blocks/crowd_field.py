"""A crowd of motes as a field: its cost is a few operations a mote."""

import numpy as np

from ehgw.fusion.adapt.calibration import BLIND_SPREAD, CALIBRATION
from ehgw.fusion.adapt.hearing import RETAINED_AGE_S
from ehgw.fusion.blocks.crowd import Crowd
from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter import storage
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.blocks import Blocks
from ehgw.model.prior import BlockPrior, Prior

_LEAST_NOISE_SHARE = 0.01
"""Of a slot's change. The planner and the encoder need some noise to measure against."""
_PRIOR_BLOCK_MOTES = 50


class CrowdField:
    """See `Field`. It refuses nothing, since no mote's reading can move another's estimate far."""

    def __init__(self, motes: int, slot_s: float) -> None:
        self._crowd, self._slot_s = Crowd.start(motes), slot_s
        self._hinted = np.zeros((2, motes))
        """What hints have added to each value and taken off each variance, since the mote's last reading."""
        self._blocks = Blocks(np.array_split(np.arange(motes), -(-motes // _PRIOR_BLOCK_MOTES)))

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        self._crowd.age += elapsed_s / self._slot_s

    @property
    def source(self) -> Floats:
        return self.estimate().value

    def prior(self) -> Prior:
        now = self.estimate()
        signal = now.variance - now.noise_variance
        return BlockPrior(
            self._blocks, [np.diag(signal[each]) for each in self._blocks.motes], now.noise_variance
        )

    def estimate(self) -> FieldEstimate:
        crowd, heard = self._crowd, self._crowd.heard
        value, variance = crowd.value() + self._hinted[0], (crowd.variance() - self._hinted[1]).clip(min=0)
        spread = crowd.spread if heard.any() else np.ones(len(heard))
        noise_variance = spread * np.maximum(crowd.noise_share * crowd.gap, _LEAST_NOISE_SHARE)
        if not heard.all():
            value[~heard], variance[~heard] = _guess(value[heard])
        change_variance = spread * (1 - crowd.noise_share)
        return FieldEstimate(
            value,
            variance + noise_variance,
            variance[heard].sum(),
            noise_variance,
            change_variance,
            ~heard,
            np.zeros_like(heard),
        )

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        if len(motes := batch.motes):
            now, samples = self.estimate(), batch.values.shape[1]
            error = batch.extra_variance / samples
            gain = np.where(now.guessed[motes], 1.0, now.variance[motes] / (now.variance[motes] + error))
            values = now.value[motes] + gain * (batch.values.mean(axis=1) - now.value[motes])
            self._take(motes, values, gain * error, np.zeros(len(motes)))
        return np.tile(self.source, (batch.values.shape[1], 1)), np.zeros_like(stuck)

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        age = np.nan_to_num(uplinks.age_s, posinf=RETAINED_AGE_S) / self._slot_s
        if (newer := age <= self._crowd.age[uplinks.motes]).any():
            self._take(uplinks.motes[newer], uplinks.values[newer], np.zeros(newer.sum()), age[newer])

    def absorb_hints(self, hints: Hints) -> None:
        self._hinted[:, hints.motes[hints.lapsed]] = 0.0
        now = self.estimate()
        readings = hints.only(~now.guessed[hints.motes]).readings
        motes = readings.motes
        signal = (now.variance - now.noise_variance)[motes]
        gain = signal / (now.variance[motes] + readings.extra_variance)
        self._hinted[:, motes] += gain * [readings.values[:, 0] - now.value[motes], signal]

    def close_slot(self) -> None:
        """All is learnt as the readings come."""

    def snapshot(self) -> Snapshot:
        own = self._crowd.snapshot("crowd") | {"hinted": self._hinted.copy()}
        return storage.save_values(self.estimate()) | own

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a crowd's snapshot, or from the last values of any other."""
        if "crowd.last" in snapshot:
            self._crowd.restore("crowd", snapshot, rows)
            self._hinted = np.where(rows >= 0, snapshot["hinted"][:, rows], 0.0)
        elif storage.is_in(snapshot):
            for batch in storage.last_values(snapshot, rows):
                self._take(batch.motes, batch.values[:, 0], batch.extra_variance, np.zeros(len(batch.motes)))

    def _take(self, motes: Ints, values: Floats, variance: Floats, age: Floats) -> None:
        self._crowd.take(motes, values, variance, age)
        self._hinted[:, motes] = 0.0


def _guess(others: Floats) -> tuple[float, float]:
    """The other motes' values to a value and a wide variance for one that was never heard."""
    center = float(np.median(others)) if len(others) else 0.0
    spread = max(2 * others.std(), CALIBRATION.first_spread * abs(center)) if len(others) else 0.0
    return center, (spread or BLIND_SPREAD) ** 2
