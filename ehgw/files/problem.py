"""Planning problems, from a JSON file or from Python values."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ehgw.errors import InputError
from ehgw.files.document import Schema, read_json, validate
from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.prior import ComponentPrior, Prior
from ehgw.planning.problem import Problem

MAX_MOTES = 2_000
MAX_SLOTS = 100_000
MAX_COMPONENTS = 200
MAX_CELLS = 1_000_000
"""Slots times motes."""
MAX_WORK = 20_000_000
"""Slots times motes times components, and slots times components squared: the solvers' largest arrays."""

_SMALLEST, _LARGEST = 1e-30, 1e30
"""Far beyond any physical unit, and near enough that the solvers' products stay finite."""
_MAX_SIGNAL_TO_NOISE = 1e12
"""Beyond this, double precision cannot tell a mote's noise from none."""
_TYPED_PRECISION = 1e-4
"""How far from symmetric a covariance may be, having been written with a few digits."""


def _whole(value: object) -> object:
    """Numerical programs write ten as 10.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


class _ProblemFile(Schema):
    """Tables are checked as arrays below, where one message can speak of a whole table."""

    coefficients: Any
    source_covariance: Any
    noise_variance: Any
    channel_gain: Any
    slot_s: Annotated[float, Field(ge=_SMALLEST, le=_LARGEST)]
    channels: Annotated[int, Field(ge=1), BeforeValidator(_whole)]
    arrivals_j: Any
    capacity_j: Any = None
    max_power_w: Any = None
    overhead_j: Any = None
    selection: Any = None


def read_problem(path: Path) -> Problem:
    """A JSON file to a checked problem. Raises `InputError` with the file, the key and the cause."""
    return _checked(read_json(path, _ProblemFile), str(path))


def problem_from(keys: dict[str, Any], origin: str) -> Problem:
    """As `read_problem`, from the file's keys. Arrays and tuples may stand for lists."""
    return _checked(validate(_ProblemFile, {key: _plain(keys[key]) for key in keys}, origin), origin)


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _checked(file: _ProblemFile, origin: str) -> Problem:
    try:
        return _problem(file)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _problem(file: _ProblemFile) -> Problem:
    prior = _prior(file)
    motes, components = len(prior.noise_variance), len(prior.covariance)
    arrivals_j = _table("arrivals_j", file.arrivals_j, "slots x motes", MAX_SLOTS, MAX_MOTES)
    _require_shape("arrivals_j", arrivals_j, {(len(arrivals_j), motes): "slots x motes"})
    _require("arrivals_j", arrivals_j, arrivals_j >= 0, "should not be negative")
    if len(arrivals_j) * max(motes, components) * components > MAX_WORK:
        raise InputError(
            f"arrivals_j: too large: slots x motes x components, and slots x components x components,"
            f" are limited to {MAX_WORK:,}"
        )
    gain = _positive("channel_gain", file.channel_gain)
    _require_shape("channel_gain", gain, _per_mote_shapes(motes) | {arrivals_j.shape: "slots x motes"})
    network = _network(file, motes)
    selection = None if file.selection is None else _selection(file.selection, arrivals_j.shape, network)
    return Problem(prior, network, arrivals_j, np.broadcast_to(gain, arrivals_j.shape), selection)


def _prior(file: _ProblemFile) -> Prior:
    coefficients = _table("coefficients", file.coefficients, "motes x components", MAX_MOTES, MAX_COMPONENTS)
    motes, components = coefficients.shape
    noise = _per_mote("noise_variance", _positive("noise_variance", file.noise_variance), motes)
    prior = ComponentPrior(coefficients, _covariance(file.source_covariance, components), noise)
    ratio = prior.reading_variance / noise
    if ratio.max() > _MAX_SIGNAL_TO_NOISE:
        raise InputError(
            f"noise_variance: mote {ratio.argmax()}'s signal is {ratio.max():.3g} times its noise;"
            f" the limit is {_MAX_SIGNAL_TO_NOISE:g}"
        )
    return prior


def _covariance(value: object, components: int) -> Floats:
    key = "source_covariance"
    covariance = _numbers(key, value)
    _require_shape(key, covariance, {(components, components): "components x components"})
    variances = np.where(np.eye(components, dtype=bool), covariance, 1.0)
    _require(key, covariance, variances >= _SMALLEST, "a variance should be greater than 0")
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    mirrored = np.abs(covariance - covariance.T) <= _TYPED_PRECISION * scale
    _require(key, covariance, mirrored, "not symmetric: should equal the entry across the diagonal")
    covariance = (covariance + covariance.T) / 2
    if (least := np.linalg.eigvalsh(covariance / scale)[0]) < components * np.finfo(float).eps:
        raise InputError(f"{key}: not positive definite: its correlations have the eigenvalue {least:.3g}")
    return covariance


def _network(file: _ProblemFile, motes: int) -> Network:
    def limit(key: str, value: object) -> Floats:
        return _per_mote(key, np.array(np.inf) if value is None else _positive(key, value), motes)

    overhead_j = _numbers("overhead_j", 0.0 if file.overhead_j is None else file.overhead_j)
    _require("overhead_j", overhead_j, overhead_j >= 0, "should not be negative")
    return Network(
        channels=min(file.channels, motes),
        slot_s=file.slot_s,
        capacity_j=limit("capacity_j", file.capacity_j),
        max_power_w=limit("max_power_w", file.max_power_w),
        overhead_j=_per_mote("overhead_j", overhead_j, motes),
        idle_w=np.zeros(motes),
    )


def _selection(value: object, shape: tuple[int, ...], network: Network) -> Bools:
    marks = _numbers("selection", value, (int, float, bool))
    _require_shape("selection", marks, {shape: "slots x motes"})
    _require("selection", marks, (marks == 0) | (marks == 1), "should be 0 or 1")
    counts = marks.sum(axis=1)
    _require("selection", counts, counts <= network.channels, f"at most {network.channels} motes fit a slot")
    return marks.astype(bool)


def _numbers(key: str, value: Any, kinds: tuple[type, ...] = (int, float)) -> Floats:
    """A number, a list of numbers, or a list of equally long lists of numbers."""
    is_list = isinstance(value, list)
    is_table = is_list and bool(value) and isinstance(value[0], list)
    rows = value if is_table else [value] if is_list else [[value]]
    if len(rows) * len(rows[0]) > MAX_CELLS:
        raise InputError(
            f"{key}: too large: {len(rows):,} x {len(rows[0]):,}; the limit is {MAX_CELLS:,} numbers"
        )
    for index, row in enumerate(rows):
        place = f"{key}[{index}]" if is_table else key
        if not isinstance(row, list) or len(row) != len(rows[0]):
            found = len(row) if isinstance(row, list) else f"{row!r:.40}"
            raise InputError(f"{place}: should be a row of {len(rows[0])} like the first, found {found}")
        for column, cell in enumerate(row):
            if type(cell) not in kinds or not -_LARGEST <= cell <= _LARGEST:
                place += f"[{column}]" if is_list else ""
                raise InputError(f"{place}: should be a number within ±{_LARGEST:g}, found {cell!r:.40}")
    return np.array(value, dtype=float)


def _table(key: str, value: object, meaning: str, max_rows: int, max_columns: int) -> Floats:
    table = _numbers(key, value)
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"{key}: should be a table of {meaning}, found {_shape_in_words(table.shape)}")
    if len(table) > max_rows or table.shape[1] > max_columns:
        limit = f"{max_rows} x {max_columns} {meaning}"
        raise InputError(f"{key}: too large: {_shape_in_words(table.shape)}; the limit is {limit}")
    return table


def _positive(key: str, value: object) -> Floats:
    numbers = _numbers(key, value)
    _require(key, numbers, numbers > 0, "should be greater than 0")
    _require(key, numbers, numbers >= _SMALLEST, f"should be at least {_SMALLEST:g}")
    return numbers


def _per_mote(key: str, numbers: Floats, motes: int) -> Floats:
    _require_shape(key, numbers, _per_mote_shapes(motes))
    return np.broadcast_to(numbers, motes).copy()


def _per_mote_shapes(motes: int) -> dict[tuple[int, ...], str]:
    return {(): "for all motes", (motes,): "one a mote"}


def _require_shape(key: str, numbers: Floats, allowed: dict[tuple[int, ...], str]) -> None:
    if numbers.shape not in allowed:
        choices = " or ".join(f"{_shape_in_words(shape)} ({meaning})" for shape, meaning in allowed.items())
        raise InputError(f"{key}: should be {choices}, found {_shape_in_words(numbers.shape)}")


def _shape_in_words(shape: tuple[int, ...]) -> str:
    return ("a number", "a list of {}", "a table of {} x {}")[len(shape)].format(*shape)


def _require(key: str, numbers: Floats, holds: Bools, rule: str) -> None:
    if not holds.all():
        index = np.unravel_index(holds.argmin(), holds.shape)
        raise InputError(f"{key}{''.join(f'[{step}]' for step in index)}: {rule}, found {numbers[index]:g}")
