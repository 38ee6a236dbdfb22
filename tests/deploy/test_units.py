"""The systemd units, as systemd's own tools judge them."""

import re
import subprocess

import pytest

from tests import needs

pytestmark = needs.programs("systemd-analyze")
FOLDER = needs.ROOT / "systemd"
UNITS = ("ehgw.service", "ehgw@.service")


def analyze(*words):
    return subprocess.run(["systemd-analyze", *map(str, words)], capture_output=True, text=True, check=False)


def settings(unit):
    return [
        line for line in (FOLDER / unit).read_text().splitlines() if re.match(r"(?!Description)\w+=", line)
    ]


@pytest.mark.parametrize("unit", UNITS)
def test_the_exposure_is_at_most_one_and_a_half(unit):
    report = analyze("security", "--offline=true", FOLDER / unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([0-9.]+)", report)[1]) <= 1.5


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_understands_every_line(unit, tmp_path):
    text = (FOLDER / unit).read_text().replace("/opt/ehgw/current/bin", str(needs.SCRIPTS))
    (tmp_path / unit).write_text(text)
    verdict = analyze("verify", "--recursive-errors=no", tmp_path / unit)
    assert verdict.returncode == 0
    assert "ehgw" not in verdict.stderr


def test_the_template_differs_only_in_giving_each_site_its_own_folders():
    expected = [
        line.replace("/etc/ehgw/", "/etc/ehgw/%i/").replace("StateDirectory=ehgw", "StateDirectory=ehgw-%i")
        for line in settings("ehgw.service")
    ]
    assert settings("ehgw@.service") == expected
