"""Marks for tests that need something that a fresh machine may lack."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
SCRIPTS = Path(sys.executable).parent


def find(program):
    return shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


def programs(*names):
    absent = [name for name in names if not find(name)]
    return pytest.mark.skipif(bool(absent), reason=f"{', '.join(absent)} is not installed")


mosquitto = programs("mosquitto")
NO_SHARED = "../shared is absent"
shared = pytest.mark.skipif(not SHARED.is_dir(), reason=NO_SHARED)
