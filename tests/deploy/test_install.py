"""systemd/install.sh, always under a temporary root."""

import os
import shutil
import signal
import subprocess
import sys
import tomllib

import pytest

from tests import needs
from tests.rig import ehgw, wait_for

pytestmark = needs.programs("bash", "flock", "systemctl")
downloads = pytest.mark.skipif(not os.environ.get("CI"), reason="downloads wheels; set CI=true")

# Stands in for the minute that pip takes. Each release's `ehgw` is this checkout's, unless FAULT spoils it.
PYTHON = f"""#!/bin/sh
[ "$1" = -m ] || exec '{sys.executable}' "$@"
mkdir -p "$3/bin" && cd "$3/bin"
cat >pip <<END
#!/bin/sh
[ "$FAULT" != hang ] || {{ touch "$NOTES/hanging"; sleep 60; }}
[ "$FAULT" != pip ]
END
cat >ehgw <<END
#!/bin/sh
[ "$FAULT" != import ] && [ "$FAULT" != "\\$1" ] && exec '{sys.executable}' -m ehgw "\\$@"
END
[ "$FAULT" != start ] || touch ../cannot-start
chmod +x pip ehgw
"""
SYSTEMCTL = """#!/bin/sh
echo "$*" >>"$NOTES/calls"
case $1 in
list-units) printf '%s loaded active running ehgw\\n' ehgw.service ehgw@barn.service ;;
restart) [ ! -e "$NOTES/a root/opt/ehgw/current/cannot-start" ] ;;
esac
"""


class Machine:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "a root"
        self.config, self.program = self.root / "etc/ehgw/ehgw.toml", self.root / "usr/local/bin/ehgw"
        self.state = self.root / "var/lib/ehgw/state.db"
        for name, text in {"python": PYTHON, "systemctl": SYSTEMCTL}.items():
            (folder / name).write_text(text)
            (folder / name).chmod(0o755)

    def spawn(self, *words, script=needs.ROOT / "systemd/install.sh", live=False, **env):
        env = os.environ | {"PYTHON": str(self.folder / "python"), "NOTES": str(self.folder)} | env
        env["SYSTEMCTL"] = str(self.folder / "systemctl") if live else ""
        call = [script, "--root", self.root, *words]
        return subprocess.Popen(call, env=env, stderr=subprocess.PIPE, text=True, start_new_session=True)

    def run(self, *words, status=0, **options):
        script = self.spawn(*words, **options)
        complaints = script.communicate(timeout=900)[1]
        assert script.returncode == status, complaints
        return complaints

    def settle_in(self, **options):
        self.run(**options)
        self.config.write_text(self.config.read_text().replace("greenhouse", "mine"))
        self.state.parent.mkdir(parents=True)
        self.state.write_text("learnt")

    def works(self):
        call = [self.program, "check", "--config", self.config]
        said = subprocess.run(call, capture_output=True, text=True, check=True).stdout
        return "site mine" in said and self.state.read_text() == "learnt"

    def releases(self):
        return list(self.root.glob("opt/ehgw/release-*"))

    def files(self):
        return {str(path.relative_to(self.root)) for path in self.root.rglob("*") if not path.is_dir()}

    def calls(self, verb):
        return [call for call in (self.folder / "calls").read_text().splitlines() if call.startswith(verb)]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_install_enables_the_service_and_remove_leaves_only_configuration_and_state(machine):
    machine.settle_in()
    assert machine.works()
    assert "etc/systemd/system/multi-user.target.wants/ehgw.service" in machine.files()
    subprocess.run(["systemctl", "--root", machine.root, "enable", "ehgw@barn"], check=True)
    for script in (machine.root / "opt/ehgw/current/systemd/install.sh", needs.ROOT / "systemd/install.sh"):
        machine.run("remove", script=script)
        assert machine.files() == {"etc/ehgw/ehgw.toml", "var/lib/ehgw/state.db"}


def test_installing_again_after_a_removal_starts_every_kept_site(machine):
    machine.settle_in()
    assert ehgw("init", machine.root / "etc/ehgw/barn/ehgw.toml").returncode == 0
    machine.run("remove", live=True)
    assert machine.calls("stop") == ["stop ehgw.service ehgw@*.service"]
    machine.run(live=True)
    assert machine.works()
    assert machine.calls("start") == ["start ehgw.service ehgw@barn.service"]


def test_an_upgrade_keeps_configuration_and_state_and_restarts_what_ran(machine):
    machine.settle_in()
    before = machine.releases()
    machine.run(live=True)
    assert machine.works()
    assert len(machine.releases()) == 1 and machine.releases() != before
    assert machine.calls("restart") == ["restart ehgw.service ehgw@barn.service"]
    assert not machine.calls("enable")


@pytest.mark.parametrize(("fault", "restarts"), [("pip", 0), ("import", 0), ("check", 0), ("start", 2)])
def test_a_failed_upgrade_leaves_the_old_release_working(machine, fault, restarts):
    machine.settle_in(live=True)
    before = machine.files()
    assert "the old release stays" in machine.run(status=1, live=True, FAULT=fault)
    assert machine.files() == before and machine.works()
    assert len(machine.calls("restart")) == restarts


def test_a_second_install_is_refused_and_an_interrupted_one_is_undone(machine):
    machine.settle_in()
    before = machine.files()
    with machine.spawn(FAULT="hang") as upgrade:
        try:
            wait_for((machine.folder / "hanging").exists)
            assert "another install is running" in machine.run(status=1)
        finally:
            os.killpg(upgrade.pid, signal.SIGTERM)
        assert "the old release stays" in upgrade.communicate()[1]
    assert machine.files() == before and machine.works()


def test_a_configuration_that_was_already_bad_does_not_block_an_upgrade(machine):
    machine.run()
    machine.config.write_text("site = ")
    machine.run()
    assert machine.config.read_text() == "site = "


@pytest.mark.parametrize("fault", [{"FAULT": "pip"}, {"PYTHON": shutil.which("false")}])
def test_a_failed_first_install_leaves_no_file(machine, fault):
    machine.run(status=1, **fault)
    assert not machine.files()


def test_the_script_does_not_hide_an_installed_package(machine):
    (machine.root / "usr/lib/ehgw/bin").mkdir(parents=True)
    (machine.root / "usr/lib/ehgw/bin/ehgw").touch()
    assert "installed as a package" in machine.run(status=1)
    assert machine.files() == {"usr/lib/ehgw/bin/ehgw"}


@pytest.mark.parametrize("word", ["uninstall", "--root"])
def test_a_mistyped_command_does_nothing(machine, word):
    assert "sudo systemd/install.sh" in machine.run(word, status=2)
    assert not machine.root.exists()


@downloads
@pytest.mark.soak
def test_a_real_install_works_without_the_checkout(machine):
    machine.settle_in(PYTHON=sys.executable)
    assert machine.works()
    call = [machine.root / "opt/ehgw/current/bin/python", "-I", "-c", "import ehgw; print(ehgw.__file__)"]
    assert subprocess.check_output(call, text=True).startswith(str(machine.root))


@downloads
@pytest.mark.soak
@pytest.mark.parametrize(("python", "glibc"), [("3.11", 36), ("3.13", 41)], ids=["Debian 12", "Debian 13"])
def test_every_run_time_dependency_has_an_aarch64_wheel(tmp_path, python, glibc):
    wanted = tomllib.loads((needs.ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    call = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", f"--dest={tmp_path}"]
    call += [f"--python-version={python}", *(f"--platform={name}_aarch64" for name in platforms)]
    subprocess.run([*call, *wanted], check=True)
    wheels = [path.name for path in tmp_path.iterdir()]
    assert len(wheels) >= len(wanted)
    assert all("aarch64" in name or name.endswith("-none-any.whl") for name in wheels)
