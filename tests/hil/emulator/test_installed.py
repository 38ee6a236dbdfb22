"""The demo from a fresh environment outside the checkout. These tests fetch packages with pip."""

import re
import subprocess
import sys

import pytest

from tests import needs

pytestmark = pytest.mark.soak

SHORT_DEMO = ["demo", "--set", "slots=20"]
WITHOUT_MOSQUITTO = """
import sys, ehgw_hil.broker, ehgw_hil.cli.main
assert ehgw_hil.__file__.startswith(sys.prefix)
ehgw_hil.broker.find_mosquitto = lambda: None
sys.exit(ehgw_hil.cli.main.main())
"""


def run(folder, *call):
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, requirement):
    python = folder / "venv/bin/python"
    run(folder, sys.executable, "-m", "venv", "--without-pip", "venv")
    run(folder, sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", requirement)
    return python


def test_the_demo_runs_from_a_wheel_with_its_extra_alone_and_no_mosquitto(tmp_path):
    run(tmp_path, sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, needs.ROOT)
    python = install(tmp_path, f"{next(tmp_path.glob('*.whl'))}[demo]")
    text = run(tmp_path, python, "-c", WITHOUT_MOSQUITTO, *SHORT_DEMO)
    assert "amqtt on 127.0.0.1" in text
    assert "Every invariant held" in text
    assert re.search(r"Commands +[1-9]", text)


@needs.programs("git")
@pytest.mark.skipif(not (needs.ROOT / ".git").exists(), reason="this is no git checkout")
def test_the_demo_runs_from_a_git_url(tmp_path):
    url = needs.ROOT.resolve().as_uri().replace("//", "//localhost", 1)  # older pips insist on a host
    python = install(tmp_path, f"ehgw[demo] @ git+{url}")
    assert "Every invariant held" in run(tmp_path, python.with_name("ehgw-hil"), *SHORT_DEMO)
