import json

import pytest

from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw_hil.cli.main import main
from tests.hil.emulator.playing import summary

SMALL = ["compare", "greenhouse", "--set", "slots=20", "--set", "source.motes=10"]


def runs(capsys, *flags):
    assert main([*SMALL, "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_every_strategy_meets_the_same_draws(capsys):
    results = runs(capsys)
    assert [result["strategy"] for result in results] == list(ONLINE_STRATEGIES)
    assert len({(result["harvested_j"], result["poll_and_hold"]["rmse"]) for result in results}) == 1
    alone = summary("greenhouse", slots=20, source__motes=10, schedule__strategy="ss-eh")
    assert results[ONLINE_STRATEGIES.index("ss-eh")]["rmse"] == alone.rmse != results[0]["rmse"]


@pytest.mark.parametrize(
    ("sweep", "rises"),
    [
        ("channels=1,4", "commands"),
        ("harvest=0.1,1", "harvested_j"),
        ("capacity=1,9", "stored_j"),
        ("motes=4,8", "motes"),
    ],
)
def test_a_sweep_changes_what_it_names(capsys, sweep, rises):
    low, high = runs(capsys, "--strategies", "ss-eh-plus", "--sweep", sweep)
    assert low[rises] < high[rises]
    assert list(low["swept"]) == [sweep.partition("=")[0]]


@pytest.mark.parametrize("sweep", [[], ["--sweep", "radio.loss=0,0.5"]])
def test_the_table_and_the_plot_show_polling_and_keep_a_users_text(capsys, tmp_path, sweep):
    plot, unit = tmp_path / "plot.svg", "[bold]$\\x$"
    flags = ["--strategies", "ss-eh", "--set", f"unit='{unit}'", "--plot", str(plot), *sweep]
    assert main([*SMALL, *flags]) == 0
    for shown in (capsys.readouterr().out, plot.read_text()):
        assert all(words in shown for words in ("ss-eh", "poll-and-hold", unit))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sweep", "colour=1,2"], "cannot sweep 'colour'"),
        (["--sweep", "channels=0,2"], "schedule.channels"),
        (["--plot", "plot.txt"], ".png"),
    ],
)
def test_bad_flags_give_exit_2(capsys, flags, words):
    assert main([*SMALL, *flags]) == 2
    assert words in capsys.readouterr().err
