"""The package and the images. `EHGW_BOOTED_CACHE` names a folder that keeps them from run to run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import needs
from tests.deploy.booted.machine import Machine, make_image

RELEASED = "abf61a2"


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    absent = [
        name for name in ("dpkg-deb", "mmdebstrap", "systemd-nspawn", "lintian") if not needs.find(name)
    ]
    if absent or os.geteuid():
        pytest.skip(f"{', '.join(absent)} is not installed" if absent else "booting a system needs root")
    folder = Path(os.environ.get("EHGW_BOOTED_CACHE") or tmp_path_factory.mktemp("booted"))
    (folder / "media").mkdir(parents=True, exist_ok=True)
    return folder


@pytest.fixture(scope="session")
def package(cache):
    """Builds the package for an architecture, by default this machine's."""

    def build(*architecture):
        path = cache / "media" / f"{'_'.join(('ehgw', *architecture))}.deb"
        if not path.exists():
            call, env = (
                [needs.ROOT / "systemd/debian/build.sh", *architecture],
                os.environ | {"PYTHON": sys.executable},
            )
            shutil.move(needs.ROOT / subprocess.check_output(call, env=env, text=True).strip(), path)
        return path

    return build


@pytest.fixture(scope="session")
def boot(cache, package, tmp_path_factory):
    """Gives a machine on which ehgw is not installed yet. The package is /media/ehgw.deb."""

    def machine(suite="bookworm"):
        package()
        if not (cache / suite).exists():
            make_image(cache / f"{suite}.part", suite).rename(cache / suite)
        return Machine(cache / suite, tmp_path_factory.mktemp(suite), cache / "media")

    return machine


@pytest.fixture(scope="session")
def released_checkout(cache):
    """The first release in /media/released, and all that its installer downloads in /media/wheels."""
    checkout, wheels = cache / "media/released", cache / "media/wheels"
    if not wheels.exists():
        checkout.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "-C", needs.ROOT, "archive", RELEASED])
        subprocess.run(["tar", "--extract", "--directory", checkout], input=archive, check=True)
        call = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--quiet",
            "--python-version=3.11",
            "--only-binary=:all:",
        ]
        subprocess.run([*call, "--dest", wheels, checkout, "hatchling"], check=True)
