import json
import re
import sys

import numpy as np
import pytest

from ehgw import api
from ehgw.cli.main import main
from tests import needs
from tests.planning.problems import random_keys, random_problem


@pytest.fixture
def plan(tmp_path, capsys):
    """Runs `ehgw plan` on a random problem with some keys changed. Returns the status and both outputs."""

    def run(*flags, **changes):
        path = tmp_path / "problem.json"
        path.write_text(json.dumps(random_keys(0) | changes))
        return main(["plan", str(path), *map(str, flags)]), *capsys.readouterr()

    return run


def test_the_default_strategy_answers_in_json_with_a_bound(plan):
    status, output, errors = plan("--json", channels=3.0)
    answer = json.loads(output)
    assert (status, errors, answer["strategy"]) == (0, "", "ss-eh-plus")
    assert answer["power_w"] == api.plan(random_problem(0)).power_w.tolist()
    assert 0 < answer["lower_bound"] <= sum(answer["distortion"])


@pytest.mark.parametrize(("flags", "window"), [((), 2), (("--window", 3), 3), (("--myopic",), 6)])
def test_an_online_plan_takes_its_window_and_has_no_bound(plan, flags, window):
    answer = json.loads(plan("--strategy", "ss-eh", "--online", "--json", *flags)[1])
    assert (
        answer["power_w"] == api.plan(random_problem(0), "ss-eh", online=True, window=window).power_w.tolist()
    )
    assert answer["lower_bound"] is None


def test_the_summary_says_what_is_left_to_gain_and_where_the_energy_went(plan):
    output = plan("--strategy", "jss-eh", capacity_j=1.0)[1]
    assert "is left to gain" in output
    shares = re.search(r"([\d.]+)% spent, ([\d.]+)% spilt, ([\d.]+)% left", output).groups()
    assert sum(map(float, shares)) == pytest.approx(100, abs=0.2)


@pytest.mark.parametrize("arrivals_j", [np.zeros((1, 8)), np.ones((6, 8)), np.ones((400, 8))])
def test_a_plot_is_drawn(plan, tmp_path, arrivals_j):
    flags = ("--strategy", "ss-eh", "--online", "--plot", tmp_path / "plan.png")
    assert plan(*flags, arrivals_j=arrivals_j.tolist(), channel_gain=1, selection=None)[0] == 0
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_names_the_extra(plan, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, output, errors = plan("--plot", tmp_path / "plan.png")
    assert (status, output) == (1, "")
    assert "ehgw[plot]" in errors


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrivals_j": [[1] * 8, [1] * 7]}, "arrivals_j[1]: should be a row of 8 like the first, found 7"),
        ({"arrivals_j": [[1] * 7 + [-2]]}, "arrivals_j[0][7]: should not be negative, found -2"),
        ({"arrivals_j": [[float("nan")] * 8]}, "arrivals_j[0][0]: should be a number"),
        ({"arrivals_j": [[10**400] * 8]}, "arrivals_j[0][0]: should be a number"),
        ({"arrivals_j": [["1"] * 8]}, "arrivals_j[0][0]: should be a number"),
        ({"arrivals_j": [[1] * 5]}, "arrivals_j: should be a table of 1 x 8"),
        ({"arrivals_j": []}, "arrivals_j: should be a table of slots x motes"),
        ({"arrivals_j": [[0]] * 100_001}, "arrivals_j: too large"),
        ({"coefficients": [[1]] * 2001}, "coefficients: too large"),
        ({"source_covariance": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "source_covariance: not positive"),
        (
            {"source_covariance": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]},
            "source_covariance[0][1]: not symmetric",
        ),
        ({"source_covariance": [[1]]}, "source_covariance: should be a table of 3 x 3"),
        ({"noise_variance": 0}, "noise_variance: should be greater than 0"),
        ({"noise_variance": 1e-20}, "noise_variance: mote"),
        ({"channel_gain": [1, 2]}, "channel_gain: should be a number"),
        ({"channels": 0}, "channels: should be greater than or equal to 1"),
        ({"channels": 2.5}, "channels: should be a valid integer"),
        ({"capacity_j": -1}, "capacity_j: should be greater than 0"),
        ({"capacity": 1}, "capacity: unknown key; did you mean capacity_j?"),
        ({"selection": [[1] * 8] * 6}, "selection[0]: at most 3 motes"),
        ({"selection": [[0.5] * 8] * 6}, "selection[0][0]: should be 0 or 1"),
        ({"selection": None}, "selection: missing"),
    ],
)
def test_a_bad_file_is_refused_with_the_key_and_the_cause(plan, changes, message):
    status, output, errors = plan("--strategy", "fixed", **changes)
    assert (status, output) == (2, "")
    assert f"problem.json: {message}" in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--window 3", "need --online"),
        ("--online --window 0", "window: should be a whole number of at least 1"),
        ("--online --strategy fixed", "no online form"),
        ("--start zeros", "only offline jss-eh"),
        ("--strategy jss-eh --seed 1", "only the random start"),
        ("--plot plan.txt", "should end in"),
        ("--plot absent/plan.png", "no folder"),
    ],
)
def test_flags_that_make_no_sense_are_refused(plan, flags, message):
    status, _, errors = plan(*flags.split())
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_problem(0, arrivals_j=np.full((6, 8), np.inf)), r"arrivals_j\[0\]\[0\]"),
        (lambda: random_problem(0, arrivals_j=np.ones((6, 8, 1))), r"arrivals_j\[0\]\[0\]"),
        (lambda: api.make_problem(), "coefficients: missing"),
        (lambda: api.plan(random_keys(0)), "problem: should come from"),
        (lambda: api.plan(random_problem(0), "best"), "strategy: should be one of"),
        (lambda: api.plan(random_problem(0), "ss", online=True, window=1.5), "window: should be"),
        (lambda: api.plan(random_problem(0, selection=None), "fixed"), "selection: missing"),
    ],
)
def test_the_api_checks_its_input_as_the_command_does(call, message):
    with pytest.raises(api.InputError, match=message):
        call()


@pytest.mark.parametrize("online", [False, True])
def test_progress_only_rises(online):
    shares = []
    api.plan(random_problem(0, overhead_j=0.1), "jss-eh", online=online, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] <= 1


def test_the_manuals_examples_run(tmp_path, capsys):
    manual = (needs.ROOT / "docs/plan-command.md").read_text()
    (tmp_path / "problem.json").write_text(re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1])
    assert main(["plan", str(tmp_path / "problem.json"), "--strategy", "jss-eh"]) == 0
    *printed, _solve_time = capsys.readouterr().out.splitlines()
    assert "\n".join(printed) in manual
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
