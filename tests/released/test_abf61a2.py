"""What release abf61a2 stored opens whole. Each site's recording is of the run that followed its state."""

import json
import shutil
from pathlib import Path

import pytest

from ehgw.cli.main import main
from ehgw.files.model import format_model, read_model
from ehgw.wire import codec
from ehgw.wire.messages import Command
from tests.released.checks import assert_holds, assert_within_error_bars, json_lines, restart, spliced

RELEASE = Path(__file__).parent / "abf61a2"


@pytest.fixture(params=["fitted", "memoryless", "unfitted", "paper"])
def site(request, tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release") / request.param


def assert_replays_as_released(ehgw, site, recording):
    found = json_lines(ehgw("replay", recording, statuses=(0, 1)))
    expected = json_lines((site / "replay.jsonl").read_text())
    assert_within_error_bars(found, expected)
    if site.name == "paper":  # the other sites' algorithms are free to improve
        assert_holds(found, expected)


def test_the_configuration_is_accepted(ehgw, site):
    assert site.name in ehgw("check", "--config", site / "ehgw.toml")


def test_the_history_exports_the_same_bytes(ehgw, site):
    assert ehgw("export", "--config", site / "ehgw.toml") == (site / "export.csv").read_text()
    assert ehgw("export", "--state-dir", site / "state", "--samples") == (site / "samples.csv").read_text()


def test_the_recording_replays_the_same(ehgw, site):
    assert_replays_as_released(ehgw, site, site / "recording.jsonl")


def test_a_replay_that_differs_says_that_the_algorithms_have_improved_and_where(capsys):
    assert main(["replay", str(RELEASE / "unfitted/recording.jsonl")]) == 1
    said = capsys.readouterr().err
    assert "ehgw/unfitted/estimate came out differently" in said and "have since improved" in said


def test_a_restart_keeps_the_history_and_the_slot_numbers_and_gives_the_same_first_estimates(ehgw, site):
    header = restart(site)
    released = json_lines((site / "recording.jsonl").read_text())[0]
    assert header["first_slot"] == released["first_slot"]
    assert header["trusted"]
    assert ehgw("export", "--state-dir", site / "state").startswith((site / "export.csv").read_text())

    assert_replays_as_released(ehgw, site, spliced(site, header))


@pytest.mark.parametrize("name", ["fitted.json", "memoryless.json"])
def test_a_model_keeps_every_number(name):
    assert_holds(
        json.loads(format_model(read_model(RELEASE / name))), json.loads((RELEASE / name).read_text())
    )


@pytest.mark.parametrize("case", json_lines((RELEASE / "frames.jsonl").read_text()), ids=lambda c: c["frame"])
def test_a_frame_is_written_and_read_the_same(case):
    command, frame = Command(**case["command"]), bytes.fromhex(case["frame"])
    assert codec.encode(case["values"], command, case["mote"]) == frame
    values, noise_variance = codec.decode(frame, command, case["mote"])
    assert (values.tolist(), noise_variance) == (case["decoded"], case["noise_variance"])
