"""The paper's fusion: the MMSE estimate of a source that is drawn afresh for every sample."""

import numpy as np

from ehgw.fusion.evidence import SampleBatch
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter.kalman import whitening, with_noise
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import ComponentPrior, Prior
from ehgw.model.source import SourceModel


class PaperField:
    """Takes its model at its word: it remembers nothing, adapts to nothing and refuses nothing."""

    def __init__(self, model: SourceModel) -> None:
        self._model, root = model, model.source_root
        self._prior_covariance = root @ root.T
        self.advance(0.0)

    def advance(self, elapsed_s: float) -> None:
        self._source, self._covariance = np.zeros(len(self._prior_covariance)), self._prior_covariance

    def prior(self) -> Prior:
        return self._model.prior

    def estimate(self) -> FieldEstimate:
        model, noise_variance = self._model, self._model.prior.noise_variance
        variance = ComponentPrior(model.coefficients, self._covariance, noise_variance).reading_variance
        return FieldEstimate(
            model.mean + model.coefficients @ self._source,
            variance.clip(min=noise_variance),
            self._covariance.diagonal().clip(min=0).sum(),
        )

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        """x̂ = ΣAᵀ(AΣAᵀ + R)⁻¹(y − mean) for each sample y, where A has the K motes' rows."""
        model, motes = self._model, batch.motes
        coefficients = model.coefficients[motes]
        cross = coefficients @ self._covariance
        noise = np.diag(model.prior.noise_variance[motes] + batch.extra_variance)
        whiten = whitening(with_noise(cross @ coefficients.T, noise))
        root = whiten @ cross
        sources = (whiten @ (batch.values - model.mean[motes, None])).T @ root
        self._source, self._covariance = sources[-1], self._covariance - root.T @ root
        return sources, np.zeros_like(stuck)

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """There is nothing to remember."""
