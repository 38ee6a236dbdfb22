"""The model file: JSON with the paper's keys and, for a field with memory, `dynamics`."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ehgw.errors import InputError
from ehgw.files.document import MAX_JSON_BYTES, Id, Schema, parse_json
from ehgw.files.text import read_text, replacing
from ehgw.model.arrays import Floats
from ehgw.model.daily import DailyPattern
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import Dynamics, Layer, SourceModel

MAX_MOTES = 10_000
MAX_COMPONENTS = 1_000
MAX_LAYERS = 6
MAX_HARMONICS = 48
MAX_NAME = 1_000
_KEYS_OF_FORMAT_2 = {"names", "neighbourhood", "daily", "long_run"}
"""A model that has none of them is written as format 1, which every release reads."""
_LARGEST = 1e50
"""Products of several such numbers are still finite."""
_ROUNDING = 1e-6
"""How far, as a share of its largest entry, rounding may have bent a covariance."""


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


_Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
_Size = Annotated[float, Field(ge=0, le=_LARGEST)]
_Noise = Annotated[list[Annotated[float, Field(gt=0, le=_LARGEST)]], BeforeValidator(_listed)]


class _CovarianceTable(Schema):
    loadings: list[list[_Number]]
    own_variance: Annotated[list[_Size], BeforeValidator(_listed)]


class _LayerTable(_CovarianceTable):
    time_constant_s: _Size
    rise_s: _Size = 0.0


class _DynamicsTable(Schema):
    layers: Annotated[list[_LayerTable], Field(max_length=MAX_LAYERS)]
    noise_variance: Annotated[list[_Size], BeforeValidator(_listed)]
    swing: Annotated[float, Field(ge=0, le=10)] = 0.0
    neighbourhood: list[Annotated[int, Field(ge=0, lt=MAX_MOTES)]] | None = None
    daily: list[Annotated[list[_Number], Field(min_length=2, max_length=2 * MAX_HARMONICS)]] | None = None
    long_run: _CovarianceTable | None = None


class _ModelFile(Schema):
    format: Literal[1, 2]
    motes: Annotated[list[Id], Field(min_length=1, max_length=MAX_MOTES)]
    mean: list[_Number]
    coefficients: list[list[_Number]]
    source_covariance: Annotated[list[list[_Number]], Field(min_length=1, max_length=MAX_COMPONENTS)]
    noise_variance: _Noise
    dynamics: _DynamicsTable | None = None
    names: dict[Id, Annotated[str, Field(max_length=MAX_NAME)]] = Field(default_factory=dict)


def read_model(path: Path) -> SourceModel:
    return parse_model(read_text(path, MAX_JSON_BYTES), str(path))


def write_model(model: SourceModel, path: Path) -> None:
    text = format_model(model)
    with replacing(path) as file:
        file.write(text)


def parse_model(text: str, origin: str) -> SourceModel:
    """`origin` names where the text came from."""
    file = parse_json(text, _ModelFile, origin)
    try:
        return _model(file)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def format_model(model: SourceModel) -> str:
    """The text from which `parse_model` gives the same model, to the last bit."""
    table: dict[str, Any] = {
        "format": 1,
        "motes": model.motes,
        "mean": model.mean.tolist(),
        "coefficients": model.coefficients.tolist(),
        "source_covariance": model.prior.covariance.tolist(),
        "noise_variance": model.prior.noise_variance.tolist(),
    }
    if model.names:
        table["names"] = {mote: name[:MAX_NAME] for mote, name in model.names.items()}
    if model.dynamics:
        table["dynamics"] = _dynamics_table(model.dynamics)
    if _KEYS_OF_FORMAT_2 & {*table, *table.get("dynamics", ())}:
        table["format"] = 2
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in table.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _dynamics_table(dynamics: Dynamics) -> dict[str, Any]:
    def covariance(layer: Layer) -> dict[str, Any]:
        return {"loadings": layer.loadings.tolist(), "own_variance": layer.own_variance.tolist()}

    table = {
        "noise_variance": dynamics.noise_variance.tolist(),
        "swing": dynamics.swing,
        "layers": [
            {"time_constant_s": layer.time_constant_s, "rise_s": layer.rise_s} | covariance(layer)
            for layer in dynamics.layers
        ],
        "neighbourhood": None if dynamics.neighbourhood is None else dynamics.neighbourhood.tolist(),
        "daily": dynamics.daily and dynamics.daily.amplitudes.tolist(),
        "long_run": dynamics.long_run and covariance(dynamics.long_run),
    }
    return {key: value for key, value in table.items() if value is not None}


def _model(file: _ModelFile) -> SourceModel:
    motes = len(file.motes)
    mote, times = Counter(file.motes).most_common(1)[0]
    if times > 1:
        raise InputError(f"motes: {mote!r} stands {times} times")
    if len(file.mean) != motes:
        raise InputError(
            f"mean: should have one number for each of the {motes} motes, found {len(file.mean)}"
        )
    covariance = _covariance(file.source_covariance)
    coefficients = _matrix("coefficients", file.coefficients, motes)
    if coefficients.shape[1] != len(covariance):
        raise InputError(
            f"coefficients: each row should have one number for each of source_covariance's "
            f"{len(covariance)} components, found {coefficients.shape[1]}"
        )
    prior = ComponentPrior(coefficients, covariance, _per_mote("noise_variance", file.noise_variance, motes))
    dynamics = _dynamics(file.dynamics, motes) if file.dynamics else None
    return SourceModel(tuple(file.motes), np.array(file.mean), prior, dynamics, file.names)


def _dynamics(table: _DynamicsTable, motes: int) -> Dynamics:
    layers = []
    for index, layer in enumerate(table.layers):
        key = f"dynamics.layers[{index}]"
        if layer.rise_s > layer.time_constant_s / 2:
            raise InputError(f"{key}.rise_s: should be at most half of time_constant_s, found {layer.rise_s}")
        layers.append(Layer(layer.time_constant_s, *_low_rank(key, layer, motes), layer.rise_s))
    noise_variance = _per_mote("dynamics.noise_variance", table.noise_variance, motes)
    neighbourhood = None
    if table.neighbourhood is not None:
        neighbourhood = _per_mote("dynamics.neighbourhood", table.neighbourhood, motes).astype(np.int64)
    daily = None if table.daily is None else DailyPattern(_matrix("dynamics.daily", table.daily, motes))
    if daily and (numbers := daily.amplitudes.shape[1]) % 2:
        raise InputError(f"dynamics.daily: each row should hold pairs of numbers, found {numbers} numbers")
    long_run = Layer(0.0, *_low_rank("dynamics.long_run", table.long_run, motes)) if table.long_run else None
    return Dynamics(tuple(layers), noise_variance, table.swing, neighbourhood, daily, long_run)


def _low_rank(key: str, table: _CovarianceTable, motes: int) -> tuple[Floats, Floats]:
    loadings = _matrix(f"{key}.loadings", table.loadings, motes)
    return loadings, _per_mote(f"{key}.own_variance", table.own_variance, motes)


def _per_mote(key: str, numbers: list[float] | list[int], motes: int) -> Floats:
    if len(numbers) not in (1, motes):
        raise InputError(
            f"{key}: should be one number or one for each of {motes} motes, found {len(numbers)}"
        )
    return np.full(motes, numbers, dtype=np.float64)


def _matrix(key: str, rows: list[list[float]], height: int) -> Floats:
    if len(rows) != height:
        raise InputError(f"{key}: should have one row for each of the {height} motes, found {len(rows)}")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"{key}[{index}]: has {len(row)} numbers, but the first row has {len(rows[0])}")
    return np.array(rows, dtype=np.float64)


def _covariance(rows: list[list[float]]) -> Floats:
    matrix = _matrix("source_covariance", rows, len(rows))
    if matrix.shape[1] != len(matrix):
        raise InputError(f"source_covariance: should be square, found {len(matrix)} by {matrix.shape[1]}")
    if np.abs(matrix - matrix.T).max() > _ROUNDING * np.abs(matrix).max():
        raise InputError("source_covariance: should be symmetric")
    matrix = (matrix + matrix.T) / 2
    if (least := np.linalg.eigvalsh(matrix)[0]) <= 0:
        raise InputError(
            f"source_covariance: should be positive definite, but has the eigenvalue {least:.3g}"
        )
    return matrix
