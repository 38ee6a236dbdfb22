"""The README's commands run, and the manual names only pages, headings and flags that exist."""

import contextlib
import csv
import functools
import io
import os
import re
import subprocess

import pytest

from ehgw.cli import main as ehgw
from ehgw_hil.cli import main as ehgw_hil
from ehgw_hil.processes import free_port
from tests import needs
from tests.manual import shell_blocks
from tests.rig import PATIENCE_S

PAGES = [needs.ROOT / "README.md", *sorted(needs.ROOT.glob("docs/*.md"))]
PROGRAMS = {"ehgw": ehgw, "ehgw-hil": ehgw_hil}
ENV = os.environ | {"PATH": f"{needs.SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_the_readmes_demo_is_the_emulators():
    call = shell_blocks("README.md", "The demo")[0].partition("#")[0].split()
    steps = subprocess.check_output([*call, "--dry-run"], cwd=needs.ROOT, text=True)
    assert ".venv/bin/ehgw-hil demo" in steps  # tests/hil/emulator/test_demo.py runs that


def test_the_readme_fills_a_csv(tmp_path):
    rows = [
        (f"2026-03-01 {row // 6:02}:{row % 6}0", row / 10 if row % 7 else "", 20 + row % 30 / 10)
        for row in range(1, 144)
    ]
    with (tmp_path / "readings.csv").open("w") as file:
        csv.writer(file).writerows([("time", "hall", "attic"), *rows])
    (script,) = shell_blocks("README.md", "Your own CSV")
    assert "interpolation" in subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=ENV, text=True)
    with (tmp_path / "filled.csv").open() as file:
        hall = [float(row["value"]) for row in csv.DictReader(file) if row["mote"] == "hall"]
    assert hall == pytest.approx([row / 10 for row in range(1, 144)], abs=0.1)


def test_the_readme_finds_a_sensor_and_runs_it(rig):
    """Only the addresses and the times are the test's own."""
    find, run = (
        line.partition("#")[0] for line in shell_blocks("README.md", "Your own sensors")[0].splitlines()
    )
    rig.client.publish("zigbee2mqtt/hall", '{"temperature": 19.5, "linkquality": 80}', retain=True)
    rig.catch_up()
    here = f"127.0.0.1 --port {rig.broker.port} --seconds 2 --site test --slot-s 0.2"
    subprocess.run(["sh", "-ec", find.replace("broker.local", here)], cwd=rig.folder, env=ENV, check=True)
    config = rig.config.read_text()
    assert "127.0.0.1:8787" in config
    rig.config.write_text(config.replace(":8787", f":{free_port()}"))
    with (rig.folder / "daemon.log").open("w") as log:
        daemon = subprocess.Popen(run.split(), cwd=rig.folder, env=ENV, stderr=log)
    rig.callback(daemon.kill)
    reading = rig.estimate(until=lambda each: "guessed" not in each)["readings"]["hall"]
    assert reading["value"] == pytest.approx(19.5, abs=0.1)
    daemon.terminate()
    assert daemon.wait(PATIENCE_S) == 0


@functools.cache
def flags_of(program, command):
    with contextlib.redirect_stdout(io.StringIO()) as text, pytest.raises(SystemExit, match="0"):
        PROGRAMS[program].main([command, "--help"])
    return set(re.findall(r"--[\w-]+", text.getvalue()))


@each_page
def test_every_command_has_the_flags_that_it_is_shown_with(page):
    code = re.findall(r"(?s)```(?:sh|console)\n(.*?)```|`(ehgw[^`\n]+)`", page.read_text("utf-8"))
    calls = r"(?m)(?:^|^\$ |sudo |&& )(ehgw(?:-hil)?) ([a-z-]+)([^#&|\n]*)"
    for program, command, rest in re.findall(calls, "\n".join(map("".join, code))):
        assert set(re.findall(r"--[\w-]+", rest)) <= flags_of(program, command), command


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), target
