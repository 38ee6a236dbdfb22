import json

import pytest

from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw_hil.cli.main import main
from tests.hil.emulator.playing import summary

SMALL = ["compare", "greenhouse", "--set", "slots=10", "--set", "source.motes=10"]


def runs(capsys, *flags):
    assert main([*SMALL, "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_every_strategy_meets_the_same_draws(capsys):
    results = runs(capsys)
    assert [result["strategy"] for result in results] == list(ONLINE_STRATEGIES)
    assert len({(result["harvested_j"], result["poll_and_hold"]["rmse"]) for result in results}) == 1
    alone = summary("greenhouse", slots=10, source__motes=10, schedule__strategy="ss-eh")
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
def test_the_table_and_the_plot_show_the_rivals_and_keep_a_users_text(capsys, tmp_path, sweep):
    plot, unit = tmp_path / "plot.svg", "[bold]$\\x$"
    flags = ["--strategies", "ss-eh", "--set", f"unit='{unit}'", "--plot", str(plot), *sweep]
    assert main([*SMALL, *flags]) == 0
    for shown in (capsys.readouterr().out, plot.read_text()):
        assert all(
            words in shown for words in ("ss-eh", "poll-and-hold", "send-on-delta", "fixed timer", unit)
        )


def test_with_a_radios_costs_every_control_is_tried_on_the_same_harvest(capsys):
    flags = ["--radio", "sx1262-sf9", "--strategies", "ss-eh", "--set", "firmware.initial_j=10"]
    results = {each["run"]: each for each in runs(capsys, *flags)}
    assert [list(each["controls"]) for each in results.values()] == [
        ["command"],
        ["rule"],
        ["command"],
        ["none"],
    ]
    assert len({each["harvested_j"] for each in results.values()}) == 1
    always_on, sleeping, timer = (results[name] for name in ("ss-eh", "all command", "all none"))
    assert always_on["control_j"] > 5 * sleeping["control_j"] > timer["control_j"] == 0
    assert sleeping["packets"] > always_on["packets"]


def test_the_advice_names_the_control_with_the_least_error_and_says_that_presets_are_derived(capsys):
    flags = ["--radio", "sx1276-sf7", "--strategies", "ss-eh", "--controls", "rule,command"]
    best = min(runs(capsys, *flags)[1:], key=lambda each: each["rmse"])
    assert main([*SMALL, *flags]) == 0
    text = capsys.readouterr().out
    assert f'control = "{best["run"].split()[1]}" has the least error' in text
    assert "not measured" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sweep", "colour=1,2"], "cannot sweep 'colour'"),
        (["--sweep", "channels=0,2"], "schedule.channels"),
        (["--controls", "rule", "--set", "mote_defaults.overhead_j=0"], "an uplink needs a price"),
        (["--plot", "plot.txt"], ".png"),
    ],
)
def test_bad_flags_give_exit_2(capsys, flags, words):
    assert main([*SMALL, *flags]) == 2
    assert words in capsys.readouterr().err
