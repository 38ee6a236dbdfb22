"""`ehgw fill`, and `ehgw fit` for several quantities, as a user calls them."""

import csv
import json
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ehgw.cli.main import main

START = datetime(2026, 3, 1, tzinfo=UTC)
TIMES = [f"{START + timedelta(minutes=10 * row):%FT%TZ}" for row in range(150)]
NAMES, IDS = ("Łazienka", "-1+2", "-b", "=hall"), ("Lazienka", "'-1_2", "'-b", "hall")
_RNG = np.random.default_rng(0)
TRUTH = (20 + np.arange(4) + _RNG.normal(0, 0.5, (150, 1)).cumsum(0) + _RNG.normal(0, 0.02, (150, 4))).round(
    2
)
SEEN = np.where(_RNG.random(TRUTH.shape) < 0.2, np.nan, TRUTH)
SEEN[0] = TRUTH[0]


def write(path, values=SEEN, names=NAMES):
    rows = (
        [time, *("" if np.isnan(v) else v for v in row)] for time, row in zip(TIMES, values, strict=False)
    )
    with path.open("w") as file:
        csv.writer(file).writerows([["time", *names], *rows])
    return str(path)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    assert main(["fit", write(folder / "past.csv", TRUTH), "-o", str(folder / "model.json")]) == 0
    return folder / "model.json"


def filled(capsys, *words):
    """Values and error bars, (T, M) each."""
    capsys.readouterr()
    assert main(["fill", *map(str, words)]) == 0
    header, *rows = csv.reader(capsys.readouterr().out.splitlines())
    assert header == ["time", "mote", "value", "std"]
    assert [row[:2] for row in rows] == [[time, mote] for time in TIMES[: len(rows) // 4] for mote in IDS]
    return np.array([row[2:] for row in rows], float).T.reshape(2, -1, 4)


def test_gaps_are_filled_within_their_error_bars_and_readings_are_kept(tmp_path, capsys):
    value, std = filled(capsys, write(tmp_path / "h.csv"))
    gaps = np.isnan(SEEN)
    np.testing.assert_array_equal(value[~gaps], SEEN[~gaps])
    assert np.sqrt(np.mean((value - TRUTH)[gaps] ** 2)) < 0.2
    assert np.mean(np.abs(value - TRUTH)[gaps] <= 1.96 * std[gaps]) > 0.85


@pytest.mark.parametrize("has_model", [True, False])
def test_causal_uses_no_later_row(tmp_path, capsys, model, has_model):
    words = ["--causal", *(["--model", model] if has_model else [])]
    whole = filled(capsys, write(tmp_path / "h.csv"), *words)
    np.testing.assert_array_equal(filled(capsys, write(tmp_path / "h.csv", SEEN[:60]), *words), whole[:, :60])


def test_the_wide_form_holds_the_same_cells(tmp_path, capsys, model):
    value, std = filled(capsys, history := write(tmp_path / "h.csv"), "--model", model)
    assert main(["fill", history, "--model", str(model), "--wide", "-o", str(tmp_path / "wide.csv")]) == 0
    header, *rows = csv.reader((tmp_path / "wide.csv").read_text().splitlines())
    assert header == ["time", *IDS, *(f"{mote} std" for mote in IDS)]
    np.testing.assert_array_equal(np.array(rows)[:, 1:].astype(float), np.hstack([value, std]))


def test_a_mote_with_no_reading_at_all_is_filled_from_its_neighbours(tmp_path, capsys, model):
    value, _ = filled(capsys, write(tmp_path / "h.csv", SEEN * [1, 1, 1, np.nan]), "--model", model)
    assert np.sqrt(np.mean((value - TRUTH)[:, 3] ** 2)) < TRUTH[:, 3].std() / 3


def test_the_check_beats_interpolation_where_motes_move_together(tmp_path, capsys):
    assert main(["fill", write(tmp_path / "h.csv"), "--check"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "interpolation" in lines[1] and [line.split()[0] for line in lines[2:]] == ["10", "60"]
    assert all(float(line.split()[3]) < float(line.split()[4]) for line in lines[2:])


def test_the_plot_names_the_motes(tmp_path, model):
    plot = tmp_path / "filled.svg"
    assert main(["fill", write(tmp_path / "h.csv"), "--model", str(model), "--plot", str(plot)]) == 0
    assert "Lazienka" in plot.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["fill", "-o", "h.csv"], "is the history itself"),
        (["fill", "-o", "no/out.csv"], "there is no folder"),
        (["fill", "--plot", "plot.gif"], "should end in"),
        (["fill", "--model", "MODEL", "-o", "out.csv"], "but the history has a, b, c, d"),
        (["fit", "-o", "m.json", "--quantity", "a", "--quantity", "rain"], "'rain' is none of the columns"),
        (["fit", "-o", "m.json", "--quantity", "a", "--quantity", "a=b"], "one name twice"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, monkeypatch, capsys, model, words, cause):
    monkeypatch.chdir(tmp_path)
    before = write(tmp_path / "h.csv", SEEN[:30], "abcd") and (tmp_path / "h.csv").read_bytes()
    assert main([*(str(model) if word == "MODEL" else word for word in words), "h.csv"]) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_model_keeps_the_real_names(model):
    assert json.loads(model.read_text())["names"]["Lazienka"] == "Łazienka"


def test_a_step_far_finer_than_the_data_gets_a_warning_and_no_promise(tmp_path, capsys):
    words = ["--step", "100", "--memoryless", "-o", str(tmp_path / "m.json")]
    assert main(["fit", write(tmp_path / "h.csv"), *words]) == 0
    report = capsys.readouterr().out
    assert "far finer than the data" in report and "RMSE" not in report


def test_each_quantity_gets_a_model_that_the_configuration_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path / "h.csv",
        TRUTH[:60] * [1, 3, 1, 3],
        ("hall_temperature", "hall_RH", "shed_temperature", "shed_RH"),
    )
    assert (
        main(["fit", "h.csv", "-o", "m.json", "--quantity", "temperature", "--quantity", "humidity=rh"]) == 0
    )
    report = capsys.readouterr().out
    settings = report[report.index("[quantities.") :]
    models = {
        q: json.loads((tmp_path / own["model"]).read_text())
        for q, own in tomllib.loads(settings)["quantities"].items()
    }
    assert models["temperature"]["motes"] == models["humidity"]["motes"] == ["hall", "shed"]
    np.testing.assert_allclose(models["humidity"]["mean"], 3 * TRUTH[:60, 1::2].mean(0), rtol=0.02)
    head = 'site = "s"\nstate_dir = "state"\n[schedule]\nslot_s = 600\n[mote_defaults]\ncontrol = "none"\n'
    (tmp_path / "ehgw.toml").write_text(head + settings)
    assert main(["check", "--config", "ehgw.toml"]) == 0
