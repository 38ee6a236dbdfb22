"""`ehgw fit`, and the learning behind it."""

import numpy as np
import pytest

from ehgw.cli.main import main
from ehgw.errors import InputError
from ehgw.files.model import format_model, parse_model, read_model
from ehgw.fusion.fit import fit_model
from ehgw.fusion.fit.learn import MAX_CELLS
from tests.fusion.fields import draw, held, names, paper_model, play, rms, room_model, tracker_for

MODEL = room_model()
HISTORY, FUTURE = draw(MODEL, 800, seed=2)[1][:, 0], draw(MODEL, 400, seed=3)[1]
BEST_RMSE = rms(play(tracker_for(MODEL), FUTURE).error[50:])


def regret(model):
    run = play(tracker_for(model), FUTURE)
    assert 0.92 < run.coverage(slice(50, None)) < 0.975
    return rms(run.error[50:]) / BEST_RMSE


def test_a_fit_is_nearly_as_good_as_the_truth_and_says_what_to_expect():
    shares = []
    fit = fit_model(MODEL.motes, HISTORY, 1.0, progress=shares.append, channels=3)
    assert regret(fit.model) < 1.15
    (outlook,) = fit.outlooks
    assert 0.6 < outlook.rmse / BEST_RMSE < 1.1  # it chooses its motes, which is better than turns
    assert outlook.poll_and_hold_rmse == pytest.approx(rms(held(FUTURE)), rel=0.2)
    assert (fit.glitches, fit.scarce, fit.constant) == ({}, [], [])
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_history_with_a_longer_step_serves_shorter_slots():
    assert regret(fit_model(MODEL.motes, draw(MODEL, 4000)[1][::8, 0], 8.0, validate=False).model) < 1.25


@pytest.mark.soak
def test_a_history_with_nine_cells_in_ten_empty_is_enough():
    model = room_model(40)
    history, future = draw(model, 1200, seed=2)[1][:, 0], draw(model, 300)[1]
    history[np.random.default_rng(0).random(history.shape) < 0.9] = np.nan
    run = play(tracker_for(fit_model(model.motes, history, 1.0, validate=False).model), future, channels=4)
    assert rms(run.error[50:]) < 1.3 * rms(play(tracker_for(model), future, channels=4).error[50:])


@pytest.mark.soak
def test_a_large_site_gets_one_layer_and_a_small_file():
    model = room_model(260)
    history, future = draw(model, 300, seed=2)[1][:, 0], draw(model, 100)[1]
    fitted = fit_model(model.motes, history, 1.0, channels=20).model
    assert len(fitted.dynamics.layers) == 1
    assert len(format_model(fitted)) < 500 * 260
    assert rms(play(tracker_for(fitted), future, 20).error[30:]) < 0.5 * rms(held(future, 20)[30:])


def test_glitches_outages_and_dead_columns_are_left_out_and_named():
    history = HISTORY.copy()
    history[100, 0], history[300:340, 1], history[500, 2] = 85.0, 579.27, 1e300
    history[600:650], history[:, 3], history[:, 4] = np.nan, np.nan, 20.0
    fit = fit_model(MODEL.motes, history, 1.0, validate=False)
    assert fit.glitches == {"m00": 1, "m01": 40, "m02": 1}
    assert (fit.scarce, fit.constant) == (["m03"], ["m04"])
    assert fit.model.motes == MODEL.motes
    assert np.flatnonzero(~fit.model.known).tolist() == [3, 4]
    assert regret(fit.model) < 1.4


@pytest.mark.soak
def test_the_papers_model_is_recovered_with_its_number_of_components():
    model = paper_model(30, 5)
    history = draw(model.with_memory(1e-3), 3000)[1][:, 0]
    fitted = fit_model(model.motes, history, 1.0, memoryless=True, channels=10).model
    assert fitted.dynamics is None
    assert len(fitted.prior.covariance) == 5
    np.testing.assert_allclose(fitted.prior.noise_variance, model.prior.noise_variance, rtol=0.2)
    np.testing.assert_allclose(fitted.prior.reading_variance, model.prior.reading_variance, rtol=0.1)


@pytest.mark.parametrize("memoryless", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_any_small_odd_history_gives_a_model_that_runs(seed, memoryless):
    rng = np.random.default_rng(seed)
    rows, motes = rng.choice([6, 9, 45, 90]), rng.choice([1, 2, 3, 12])
    history = HISTORY[:rows, :motes].round(rng.choice([1, 9])) * 10.0 ** rng.integers(-9, 12, motes)
    history[:, -1] = history[:, 0]
    history[6:][rng.random((rows - 6, motes)) < rng.choice([0, 0.5, 0.97])] = np.nan
    model = parse_model(format_model(fit_model(names(motes), history, 1.0, memoryless=memoryless).model), "")
    run = play(tracker_for(model), np.nan_to_num(history[:6, None]), channels=1)
    assert np.isfinite([run.value, run.std]).all()


@pytest.mark.parametrize(
    ("values", "components", "message"),
    [
        (np.ones((50, 3)), None, "nothing to learn from"),
        (HISTORY[:3], None, "nothing to learn from"),
        (HISTORY, 13, "--components should be from 1 to 12"),
        (np.broadcast_to(1.0, (MAX_CELLS, 2)), None, "past the limit of 10,000,000 cells"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(values, components, message):
    with pytest.raises(InputError, match=message):
        fit_model(names(values.shape[1]), values, 1.0, components)


@pytest.fixture
def history_file(tmp_path):
    rows = (f"{1_700_000_000 + 60 * row},{a:.3f},{b:.3f},7" for row, (a, b) in enumerate(HISTORY[:120, :2]))
    (path := tmp_path / "history.csv").write_text("\n".join(["time,west,east,dead", *rows]))
    return path


def test_the_command_writes_the_model_and_reports_in_words(history_file, capsys):
    output = history_file.with_name("model.json")
    assert main(["fit", str(history_file), "--output", str(output), "--channels", "1"]) == 0
    report = capsys.readouterr().out
    assert read_model(output).motes == ("west", "east", "dead")
    for words in "Read 3 motes", "check their sensors: dead", "with memory", "poll-and-hold":
        assert words in report


def test_components_give_the_papers_model(history_file):
    output = history_file.with_name("model.json")
    assert main(["fit", str(history_file), "--output", str(output), "--components", "2"]) == 0
    model = read_model(output)
    assert model.dynamics is None
    assert model.coefficients.shape == (3, 2)


@pytest.mark.parametrize(
    ("output", "message"),
    [("history.csv", "the history itself"), (".", "is a folder"), ("no/m", "no folder")],
)
def test_a_bad_output_is_refused_and_the_history_is_safe(history_file, output, message, capsys):
    before = history_file.read_text()
    assert main(["fit", str(history_file), "--output", str(history_file.parent / output)]) == 2
    assert message in capsys.readouterr().err
    assert history_file.read_text() == before
