"""From a history to a model: clean it, fill it, tune on its last rows, and fit on all of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehgw.errors import InputError
from ehgw.fusion.blocks.fitting import by_block
from ehgw.fusion.blocks.neighbours import neighbours
from ehgw.fusion.fit import gaps
from ehgw.fusion.fit.cleaning import find_glitches
from ehgw.fusion.fit.tuning import FitChoice, Training, tune
from ehgw.fusion.fit.validation import HeldOut, HeldOutError
from ehgw.model.arrays import Bools, Floats
from ehgw.model.daily import DailyPattern
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import MAX_MOTES_WITH_MOMENTUM, MAX_STATES, Layer, SourceModel

MAX_CELLS = 10_000_000
MAX_COMPONENTS = 50
LEAST_READINGS = 5
_QUICK_CELLS = 2_000_000
_DIGITS = 6


@dataclass(frozen=True)
class HoldOutSettings:
    share: float = 0.25
    """Of the rows: enough to judge by, with most left to fit on."""
    rows: tuple[int, int] = (10, 600)
    """Fewer say nothing, and more only take longer."""
    most_work: float = 1.2e8
    """Rows times states squared in one validation: about two seconds."""
    most_channels: int = 100
    """Unless more are asked for, since a validation's time grows with them."""


HOLD_OUT = HoldOutSettings()


@dataclass(frozen=True, eq=False)
class Fit:
    model: SourceModel
    glitches: dict[str, int]
    """How many readings of each mote were left out, where any were."""
    scarce: list[str]
    """Motes with too few readings: unknown to a model with memory, and left out of one without."""
    constant: list[str]
    """Motes whose reading never changed: unknown to a model with memory, and constant in one without."""
    empty_share: float
    """Of the cells that the fit used, how many it had to fill in."""
    held_out_rows: int
    outlooks: list[HeldOutError]
    """Empty if the history is too short to spare rows."""


def fit_model(
    motes: Sequence[str],
    values: Floats,
    step_s: float,
    components: int | None = None,
    memoryless: bool = False,
    progress: Callable[[float], None] | None = None,
    channels: int | None = None,
    start_unix_s: float | None = None,
    validate: bool = True,
) -> Fit:
    """A model from `values`, (R, M), NaN where empty. With `components`, it is the paper's.

    Given the time of the first row, a model with memory also learns what the motes do every day.
    Without `validate`, no rows are held out and the default settings stand.
    """
    memory, report = not (memoryless or components), progress or (lambda _: None)
    _refuse_too_large(values)
    glitches = find_glitches(values)
    values = np.where(glitches, np.nan, values)
    scarce = np.isfinite(values).sum(axis=0) < LEAST_READINGS
    level = np.nan_to_num(np.fmax.reduce(values, axis=0))
    varying = ~scarce & (np.fmin.reduce(values, axis=0) < level - 1e-12 * np.abs(level) - 1e-20)
    names = np.array(motes)
    _refuse_too_little(int(varying.sum()), components)

    values, stride = gaps.thin(values[:, varying])
    real = np.isfinite(values)
    blocks = neighbours(values) if memory and len(motes) > MAX_STATES else [np.arange(values.shape[1])]
    filled = by_block(
        values,
        blocks,
        lambda part, done: gaps.impute(part, lambda share: report(0.2 * (done + share) / len(blocks))),
    )
    momentum = len(motes) <= MAX_MOTES_WITH_MOMENTUM
    training = Training(
        tuple(names[varying].tolist()),
        filled,
        ~gaps.outages(real),
        step_s * stride,
        start_unix_s,
        momentum,
        blocks,
    )

    choice = FitChoice.default(len(training.motes), components, memory)
    outlooks: list[HeldOutError] = []
    if rows := _held_out_rows(training, memory) if validate else range(0):
        held_out_s = None if start_unix_s is None else start_unix_s + rows.start * training.step_s
        choice, outlooks = tune(
            training.first(rows.start),
            HeldOut(
                filled[rows.start : rows.stop], real[rows.start : rows.stop], training.step_s, held_out_s
            ),
            choice,
            components is None,
            _channel_counts(len(training.motes), channels),
            lambda share: report(0.2 + 0.7 * share),
        )
    listed = np.ones_like(scarce) if memory else ~scarce
    model = _with_idle_motes(training.model(choice), names[listed].tolist(), level[listed], ~varying[listed])
    report(1.0)
    counts = {mote: int(count) for mote, count in zip(motes, glitches.sum(axis=0), strict=True) if count}
    constant = names[~varying & ~scarce].tolist()
    return Fit(
        _rounded(model),
        counts,
        names[scarce].tolist(),
        constant,
        float(1 - real.mean()),
        len(rows) * stride,
        outlooks,
    )


def quick_fit(motes: Sequence[str], values: Floats, step_s: float, start_unix_s: float | None) -> SourceModel:
    """A model with memory and default settings from the latest rows; an unknown one if they teach nothing."""
    skipped = max(len(values) - _QUICK_CELLS // len(motes), 0)
    start_unix_s = None if start_unix_s is None else start_unix_s + skipped * step_s
    try:
        return fit_model(motes, values[skipped:], step_s, start_unix_s=start_unix_s, validate=False).model
    except InputError:
        return SourceModel.unknown(motes)


def _refuse_too_large(values: Floats) -> None:
    rows, motes = values.shape
    if values.size > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {motes:,} motes are past the limit of {MAX_CELLS:,} cells for a fit: "
            "use a longer --step, or --since"
        )


def _refuse_too_little(varying: int, components: int | None) -> None:
    if not varying:
        raise InputError(
            f"nothing to learn from: no mote has {LEAST_READINGS} readings that are not all the same. "
            "A site needs no model to start: list `mote_ids` in its configuration"
        )
    if components is not None and not 1 <= components <= min(varying, MAX_COMPONENTS):
        raise InputError(
            f"--components should be from 1 to {min(varying, MAX_COMPONENTS)} "
            f"for {varying:,} motes with readings that change, found {components}"
        )


def _held_out_rows(training: Training, memory: bool) -> range:
    """The last rows, but for a closing outage. None if the rest would be too little to fit on."""
    live = np.flatnonzero(training.live)
    states = len(training.motes) * (3 if training.momentum else 1) if memory else 1
    work = states**2 / len(training.blocks)
    count = min(int(HOLD_OUT.share * len(live)), HOLD_OUT.rows[1], int(HOLD_OUT.most_work / work))
    if count < HOLD_OUT.rows[0]:
        return range(0)
    return range(live[-count], min(live[-1] + 1, live[-count] + HOLD_OUT.rows[1]))


def _channel_counts(motes: int, channels: int | None) -> list[int]:
    if channels:
        return [min(channels, motes)]
    usual = min(max(round(motes / 10), 1), HOLD_OUT.most_channels // 2)
    return sorted({max(usual // 2, 1), usual, min(2 * usual, motes)})


def _with_idle_motes(model: SourceModel, motes: list[str], level: Floats, idle: Bools) -> SourceModel:
    """Put the motes that gave nothing to learn from back in their places."""
    if not idle.any():
        return model
    fitted = model.prior
    coefficients, mean = np.zeros((len(motes), len(fitted.covariance))), level.copy()
    noise_variance = np.full(len(motes), np.median(fitted.reading_variance))
    coefficients[~idle] = model.coefficients
    mean[~idle] = model.mean
    noise_variance[~idle] = fitted.noise_variance
    dynamics = model.for_motes(motes).dynamics if model.dynamics else None
    return SourceModel(
        tuple(motes), mean, ComponentPrior(coefficients, fitted.covariance, noise_variance), dynamics
    )


def _rounded(model: SourceModel) -> SourceModel:
    """Further digits mean nothing, and would triple the size of the file."""

    def short(array: Floats) -> Floats:
        return np.reshape([float(f"{number:.{_DIGITS}g}") for number in array.flat], array.shape)

    prior = ComponentPrior(
        short(model.coefficients), short(model.prior.covariance), short(model.prior.noise_variance)
    )
    if not (full := model.dynamics):
        return replace(model, prior=prior)

    def short_layer(layer: Layer) -> Layer:
        return replace(layer, loadings=short(layer.loadings), own_variance=short(layer.own_variance))

    dynamics = replace(
        full,
        layers=tuple(map(short_layer, full.layers)),
        noise_variance=short(full.noise_variance),
        daily=full.daily and DailyPattern(short(full.daily.amplitudes)),
        long_run=full.long_run and short_layer(full.long_run),
    )
    return replace(model, prior=prior, dynamics=dynamics)
