"""The paper's fusion: the MMSE estimate of a source that is drawn afresh for every sample."""

import numpy as np

from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter.kalman import whitening, with_noise
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import ComponentPrior, Prior
from ehgw.model.source import SourceModel


class PaperField:
    """Takes its model at its word: it remembers nothing, adapts to nothing and refuses nothing."""

    def __init__(self, model: SourceModel, slot_s: float) -> None:
        self._model, self._slot_s, root = model, slot_s, model.source_root
        self._prior_covariance = root @ root.T
        self._change_variance = 2 * (model.prior.reading_variance - model.prior.noise_variance)
        self.advance(0.0, None)

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        self._source, self._covariance = np.zeros(len(self._prior_covariance)), self._prior_covariance

    @property
    def source(self) -> Floats:
        return self._source

    def prior(self) -> Prior:
        return self._model.prior

    def estimate(self) -> FieldEstimate:
        model, noise_variance = self._model, self._model.prior.noise_variance
        variance = ComponentPrior(model.coefficients, self._covariance, noise_variance).reading_variance
        return FieldEstimate(
            model.mean + model.coefficients @ self._source,
            variance.clip(min=noise_variance),
            self._covariance.diagonal().clip(min=0).sum(),
            noise_variance,
            self._change_variance,
            *np.zeros((2, len(variance)), dtype=np.bool_),
        )

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        """x̂ = ΣAᵀ(AΣAᵀ + R)⁻¹(y − mean) for each sample y, where A has the K motes' rows."""
        model, motes = self._model, batch.motes
        coefficients = model.coefficients[motes]
        cross = coefficients @ self._covariance
        noise = np.diag(model.prior.noise_variance[motes] + batch.extra_variance)
        whiten = whitening(with_noise(cross @ coefficients.T, noise))
        root = whiten @ cross
        expected = model.mean[motes] + coefficients @ self._source
        sources = self._source + (whiten @ (batch.values - expected[:, None])).T @ root
        self._source, self._covariance = sources[-1].copy(), self._covariance - root.T @ root
        return sources, np.zeros_like(stuck)

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        """A reading from within the slot counts for its last sample. An older one says nothing of it."""
        fresh = uplinks.only(uplinks.age_s <= self._slot_s)
        self._absorb_lone(SampleBatch(fresh.motes, fresh.values[:, None], np.zeros(len(fresh.motes))))

    def absorb_hints(self, hints: Hints) -> None:
        self._absorb_lone(hints.readings)

    def _absorb_lone(self, readings: SampleBatch) -> None:
        for part in readings.in_parts():
            self.absorb(part, np.zeros(len(part.motes), dtype=np.bool_))

    def close_slot(self) -> None:
        """There is nothing to learn."""

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """There is nothing to remember."""
