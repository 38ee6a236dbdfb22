"""The check of a fill scores only what the fill could not see."""

import numpy as np
import pytest

from ehgw.fusion.fill_check import check_fill

RAMPS = np.arange(400.0)[:, None] + np.arange(5)


@pytest.mark.parametrize(("causal", "rival_rmse"), [(False, 0), (True, 1)])
def test_hidden_readings_are_scored_against_the_rival(causal, rival_rmse):
    def fill(seen):
        return np.where(np.isnan(seen), RAMPS + 3, seen), np.full(seen.shape, 1.5)

    scores = check_fill(RAMPS, fill, causal)
    assert [(score.gap_rows, score.rmse, score.coverage) for score in scores] == [
        (n, 3, 0) for n in (1, 6, 36)
    ]
    assert scores[0].rival_rmse == pytest.approx(rival_rmse)
