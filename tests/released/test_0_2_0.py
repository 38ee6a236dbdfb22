"""What release 0.2.0 stores opens whole. The recording is of the run that followed the backup."""

import shutil
from pathlib import Path

import pytest

from tests.released.checks import assert_within_error_bars, json_lines, restart, spliced

RELEASE = Path(__file__).parent / "0.2.0"


@pytest.fixture
def site(ehgw, tmp_path):
    folder = shutil.copytree(RELEASE, tmp_path / "site")
    ehgw("restore", folder / "backup.zip", "--config", folder / "ehgw.toml")
    return folder


def test_the_restored_history_exports_the_same_bytes(ehgw, site):
    assert ehgw("export", site) == (site / "export.csv").read_text()
    assert ehgw("export", site, "--samples") == (site / "samples.csv").read_text()


def test_the_recording_replays_within_its_error_bars(ehgw):
    found = json_lines(ehgw("replay", RELEASE / "recording.jsonl", statuses=(0, 1)))
    expected = json_lines((RELEASE / "replay.jsonl").read_text())
    assert_within_error_bars(found, expected)


def test_a_restart_carries_on_from_what_was_learnt(ehgw, site):
    header = restart(site) | {"trusted": True}  # a restored site trusts no store, and the released run did
    found = json_lines(ehgw("replay", spliced(site, header), statuses=(0, 1)))
    assert_within_error_bars(found, json_lines((site / "replay.jsonl").read_text()))
