"""What release abf61a2 stored opens whole. Each site's recording is of the run that followed its state."""

import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ehgw.cli.main import main
from ehgw.files.model import format_model, read_model
from ehgw.wire import codec
from ehgw.wire.messages import Command
from tests.rig import PATIENCE_S, wait_for

RELEASE = Path(__file__).parent / "abf61a2"
ROUNDING = 1e-9
"""Another processor may round the last digits differently."""


@pytest.fixture(params=["fitted", "memoryless", "unfitted", "paper"])
def site(request, tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release") / request.param


@pytest.fixture
def ehgw(capsys):
    def output(*words, statuses=(0,)):
        status = main(list(map(str, words)))
        printed = capsys.readouterr()
        assert status in statuses, printed.err
        return printed.out

    return output


def json_lines(text):
    return [json.loads(line) for line in text.splitlines() if line]


def assert_holds(found, expected):
    """Every key of `expected` is in `found`, with the same value."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=ROUNDING, abs=1e-12)
    else:
        assert found == expected


def assert_within_error_bars(found, expected):
    """The same slots agree within their bars, and the first is nearly as sure: nothing was forgotten."""
    found, expected = (
        [line["payload"] for line in lines if line["topic"].endswith("/estimate")]
        for lines in (found, expected)
    )
    assert [estimate["slot"] for estimate in found] == [estimate["slot"] for estimate in expected]
    assert found[0]["used"]
    for new, old in zip(found, expected, strict=True):
        for mote, was in old["readings"].items():
            now = new["readings"][mote]
            assert abs(now["value"] - was["value"]) <= 2 * (now["std"] + was["std"])
    new_std, old_std = (sum(r["std"] for r in each[0]["readings"].values()) for each in (found, expected))
    assert new_std <= 2 * old_std


def assert_replays_as_released(ehgw, site, recording):
    found = json_lines(ehgw("replay", recording, statuses=(0, 1)))
    expected = json_lines((site / "replay.jsonl").read_text())
    assert_within_error_bars(found, expected)
    if site.name == "paper":  # the other sites' algorithms are free to improve
        assert_holds(found, expected)


def restart(site):
    """Start and stop the real daemon, with no broker. Returns the header of its recording."""
    config, recording = site / "ehgw.toml", site / "state" / "recording.jsonl"
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        config.write_text(config.read_text().replace("1883", str(deaf.getsockname()[1])))
        with subprocess.Popen([sys.executable, "-m", "ehgw", "run", "--config", config]) as daemon:
            try:
                wait_for(lambda: recording.exists() or daemon.poll() is not None, "the recording")
            finally:
                daemon.terminate()
            assert daemon.wait(PATIENCE_S) == 0
    return json_lines(recording.read_text())[0]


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
    released, *heard = json_lines((site / "recording.jsonl").read_text())
    assert header["first_slot"] == released["first_slot"]
    assert header["trusted"]
    assert ehgw("export", "--state-dir", site / "state").startswith((site / "export.csv").read_text())

    # What today's daemon loaded, put back to the time of the released restart, hears the same messages.
    header |= {key: released[key] for key in ("monotonic_s", "downtime_s")}
    spliced = site / "spliced.jsonl"
    spliced.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in [header, *heard]))
    assert_replays_as_released(ehgw, site, spliced)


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
