"""Slips at the command line end in one sentence, before any long work."""

import os
import subprocess
from pathlib import Path

import pytest

from ehgw.cli.main import main
from ehgw_hil.cli.main import main as hil_main
from tests import needs
from tests.rig import ehgw


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (main, "fit absent.csv --output"),
        (main, "plan absent.json --plot"),
        (hil_main, "compare paper --plot"),
        (hil_main, "run absent.toml --junit"),
    ],
)
def test_a_folder_for_an_output_file_is_refused_first(program, words, capsys):
    Path("out.png").mkdir()
    assert program([*words.split(), "out.png"]) == 2
    assert "out.png: cannot be written: it is a folder" in capsys.readouterr().err


def test_a_path_that_the_system_refuses_is_named(capsys):
    name = "x" * 300
    assert main(["init", name]) == 1
    assert capsys.readouterr().err == f"ehgw: {name}: File name too long\n"


def test_init_takes_a_trailing_slash_for_a_folder():
    assert main(["init", "barn/"]) == 0
    assert main(["check", "--config", "barn/ehgw.toml"]) == 0


def test_init_does_not_say_that_a_file_below_another_exists(capsys):
    Path("barn").touch()
    assert main(["init", "barn/ehgw.toml"]) == 2
    assert "cannot be written: Not a directory" in capsys.readouterr().err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize(
    ("redirection", "status", "said"), [(">/dev/full", 1, "ehgw: No space left on device\n"), (">&-", 0, "")]
)
def test_output_that_goes_nowhere_gives_no_traceback(redirection, status, said):
    call = ["sh", "-c", f'"$0" init {redirection}', needs.SCRIPTS / "ehgw"]
    done = subprocess.run(call, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (status, said)


def test_a_name_that_the_terminal_cannot_show_ends_nothing():
    done = ehgw("init", "küche.toml", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "Wrote k?che.toml" in done.stdout
