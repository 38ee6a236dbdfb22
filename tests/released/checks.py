"""How today's results are held against a release's."""

import json
import socket

import pytest

from tests.forked import Forked
from tests.rig import PATIENCE_S, wait_for

ROUNDING = 1e-9
"""Another processor may round the last digits differently."""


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
    assert bool(found[0]["used"]) == bool(expected[0]["used"])
    for new, old in zip(found, expected, strict=True):
        for mote, was in old["readings"].items():
            now = new["readings"][mote]
            assert abs(now["value"] - was["value"]) <= 2 * (now["std"] + was["std"])
    new_std, old_std = (sum(r["std"] for r in each[0]["readings"].values()) for each in (found, expected))
    assert new_std <= 2 * old_std


def restart(site):
    """Start and stop the real daemon, with no broker. Returns the header of its recording."""
    config, recording = site / "ehgw.toml", site / "state" / "recording.jsonl"
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        config.write_text(config.read_text().replace("1883", str(deaf.getsockname()[1])))
        daemon = Forked(["-m", "ehgw", "run", "--config", config], site / "log", site / "log")
        try:
            wait_for(lambda: recording.exists() or daemon.poll() is not None, "the recording")
        finally:
            daemon.terminate()
        assert daemon.wait(PATIENCE_S) == 0, (site / "log").read_text()
    return json_lines(recording.read_text())[0]


def spliced(site, header):
    """A recording in which what today's daemon loaded hears what followed the released restart."""
    released, *heard = json_lines((site / "recording.jsonl").read_text())
    header = header | {key: released[key] for key in ("monotonic_s", "downtime_s", "first_slot")}
    path = site / "spliced.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in [header, *heard]))
    return path
