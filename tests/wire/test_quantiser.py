"""The quantiser's constants, against the Gaussian that they stand for."""

import numpy as np
import pytest
from scipy.stats import norm

from ehgw.wire.codec.ladder import DECADE, real_size, rung_above, size
from ehgw.wire.codec.quantiser import CELLS, quantiser_for

CELL_NUMBERS = range(-CELLS, CELLS)


@pytest.mark.parametrize("eighths", [*range(2, 34), 40, 67, 240, 320])
def test_gaussian_samples_cost_the_rate_on_average(eighths):
    quantiser = quantiser_for(eighths, 8)
    cell_width = 10 ** (quantiser.step_rungs / DECADE) * 2**quantiser.raw_bits
    costs = []
    for dither in range(512, 2**16, 1024):
        edges = (np.arange(-CELLS, CELLS + 1) - dither / 2 ** (16 + quantiser.raw_bits)) * cell_width
        counts = [quantiser.interval(cell, dither)[1] for cell in CELL_NUMBERS]
        costs.append(quantiser.raw_bits + np.diff(norm.cdf(edges)) @ (16 - np.log2(counts)))
    assert -0.03 < np.mean(costs) - eighths / 8 < 0.005


@pytest.mark.parametrize("eighths", [2, 16, 37, 320])
@pytest.mark.parametrize("dither", [0, 31_000, 65_535])
def test_the_cells_share_every_count_and_each_is_found_again(eighths, dither):
    quantiser = quantiser_for(eighths, 8)
    end = 0
    for cell in CELL_NUMBERS:
        start, count = quantiser.interval(cell, dither)
        assert start == end
        end = start + count
        assert quantiser.find(start, dither) == quantiser.find(end - 1, dither) == (cell, start, count)
    assert end == 2**16


def test_the_ladder_rises_by_a_decade_in_256_rungs():
    for rung in range(3 * DECADE):
        assert size(rung) == real_size(rung) == pytest.approx(1000 * 10 ** (rung / DECADE), rel=0.002)
        assert (rung_above(size(rung)), rung_above(size(rung) + 1)) == (rung, rung + 1)
