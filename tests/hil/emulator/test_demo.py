import json
import os
import pty
import re
import signal
import subprocess
import urllib.request
from contextlib import contextmanager, suppress

import psutil
import pytest

from ehgw_hil.cli.main import main
from ehgw_hil.live.own_site import OwnSite
from ehgw_hil.stacks import FORMATS
from tests import needs
from tests.hil.emulator.waiting import assert_ends
from tests.rig import wait_for


@contextmanager
def demo(tmp_path, *flags, output=subprocess.PIPE):
    call = [needs.SCRIPTS / "ehgw-hil", "demo", *flags]
    environment = os.environ | {"TMPDIR": str(tmp_path), "TERM": "xterm", "COLUMNS": "80", "LINES": "30"}
    with subprocess.Popen(call, stdout=output, stderr=output, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, pattern):
    text = ""
    while not re.search(pattern, text):
        text += (line := stream.readline())
        assert line, f"ended before {pattern!r}:\n{text}"
    return text


def test_in_a_pipe_the_demo_prints_plain_lines_and_keeps_its_page_up_until_ctrl_c(tmp_path):
    with demo(tmp_path, "--set", "slots=8", "--set", "source.motes=9", "--keep") as process:
        text = read_until(process.stdout, "Still running")
        page = re.search(r"http://127\.0\.0\.1:\d+/", text)[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page + "api/status") as answer:
            assert "m09" in json.dumps(json.load(answer))
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        progress = process.stderr.read()
    assert "Every invariant held" in text
    assert all(words in text for words in ("3 commanded motes", "6 rule motes", "send-on-delta's at equal"))
    assert re.search(r"\n +ss-eh +\d", text)
    assert re.search(r"100%.*poll-and-hold", progress)
    assert not re.search(r"\x1b| \n", text + progress)
    assert len(children) == 2
    assert not any(child.is_running() for child in children)


def test_with_keep_the_motes_live_on_while_the_summary_is_made(monkeypatch):
    rehearse, trials = OwnSite.rehearse, []

    def remembered(own):
        trials.append((rehearsal := rehearse(own)).trial)
        return rehearsal

    def slow_comparison(stage):
        turn, packets = trials[0].turn, trials[0].tally().packets
        wait_for(lambda: trials[0].turn > turn + 3 and trials[0].tally().packets > packets, "more slots")

    monkeypatch.setattr(OwnSite, "rehearse", remembered)
    monkeypatch.setattr("ehgw_hil.cli.demo._compare", slow_comparison)
    monkeypatch.setattr("ehgw_hil.cli.demo._keep", lambda *_: None)
    monkeypatch.setattr("ehgw_hil.cli.demo.stop_on_signals", lambda: None)
    assert main(["demo", "--keep", "--set", "slots=3", "--set", "source.motes=6"]) == 0


@pytest.mark.soak
def test_the_demo_of_devices_reads_every_stack_through_the_real_daemon(tmp_path):
    fast = ["--set", "slots=40", "--set", "firmware.send_every_slots=1", "--set", "source.motes=12"]
    with demo(tmp_path, "devices", *fast) as process:
        text = process.stdout.read()
        assert process.wait(60) == 0, text
    assert all(stack in text for stack in FORMATS)
    assert re.search(r"Intervals +[1-9]", text)


@pytest.mark.parametrize(
    "number", [pytest.param(signal.SIGINT, marks=pytest.mark.soak), signal.SIGTERM, signal.SIGKILL]
)
def test_a_signal_in_mid_run_leaves_no_process_behind(tmp_path, number):
    with demo(tmp_path) as process:
        read_until(process.stdout, "Status page")
        broker, daemon = psutil.Process(process.pid).children()
        process.send_signal(number)
        assert process.wait(60) != 0
        assert "Traceback" not in process.stderr.read()
    assert_ends(broker)
    assert_ends(daemon)
    assert number == signal.SIGKILL or not list(tmp_path.iterdir())


def test_on_a_terminal_the_demo_draws_every_mote_and_gives_the_cursor_back(tmp_path):
    ours, theirs = pty.openpty()
    drawn = b""
    with demo(tmp_path, "devices", "--set", "slots=8", output=theirs) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other side has closed
            while chunk := os.read(ours, 65536):
                drawn += chunk
        assert process.wait(60) == 0
    os.close(ours)
    assert all(f"m{number:02} ".encode() in drawn for number in range(1, 25))
    assert drawn.rindex(b"\x1b[?25h") > drawn.rindex(b"\x1b[?25l")
