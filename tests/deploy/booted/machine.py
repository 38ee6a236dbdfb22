"""A Debian that boots under systemd-nspawn, with no network but its own loopback."""

import json
import shutil
import signal
import subprocess

import psutil

from tests.rig import wait_for

PATIENCE_S = 600
PACKAGES = (
    "systemd,systemd-sysv,dbus,python3,python3-venv,libstdc++6,mosquitto,mosquitto-clients,libfaketime,sudo"
)


def make_image(folder, suite):
    call = ["mmdebstrap", "--quiet", "--variant=apt", f"--include={PACKAGES}", suite, folder]
    subprocess.run(call, check=True)
    return folder


class Machine:
    """A copy of `image` in `folder`. What is in `media` appears in /media, read-only."""

    def __init__(self, image, folder, media):
        self.root, self._media, self._log = folder / "root", media, folder / "console.log"
        subprocess.run(["cp", "-a", "--reflink=auto", image, self.root], check=True)
        self.write("/etc/hosts", "127.0.0.1 localhost\n")
        self._nspawn = self._init = None

    def __enter__(self):
        self.boot()
        return self

    def __exit__(self, *_):
        self.halt()
        shutil.rmtree(self.root)

    def boot(self):
        call = ["systemd-nspawn", "--boot", "--private-network", "--register=no", "--keep-unit"]
        call += ["--console=read-only", f"--directory={self.root}", f"--bind-ro={self._media}:/media"]
        with self._log.open("ab") as log:
            self._nspawn = subprocess.Popen(call, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._init = wait_for(self._find_init, "systemd to start", PATIENCE_S)
        self.until("systemctl is-system-running | grep -qx -e running -e degraded")

    def halt(self):
        if self._nspawn.poll() is None:
            self._nspawn.send_signal(signal.SIGTERM)  # it asks the machine to shut down
            self._nspawn.wait(PATIENCE_S)

    def reboot(self):
        self.attempt("systemctl reboot")
        assert self._nspawn.wait(PATIENCE_S) == 133, "nspawn's status for a reboot"
        self.boot()

    def attempt(self, script):
        call = ["nsenter", "--target", str(self._init), "--all", "env", "-i", "HOME=/root", "LANG=C.UTF-8"]
        call += ["PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "bash", "-ec", f"cd /root\n{script}"]
        return subprocess.run(call, capture_output=True, text=True, timeout=PATIENCE_S, check=False)

    def run(self, script):
        """The standard output of a shell script, which must succeed."""
        done = self.attempt(script)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}\n{self.journal()}"
        return done.stdout.strip()

    def until(self, script):
        try:
            wait_for(
                lambda: self.attempt(f"{script} || {{ sleep 0.3; false; }}").returncode == 0, script, 180
            )
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.journal()}") from None

    def journal(self):
        return self.attempt("journalctl --unit 'ehgw*' --lines 30 --no-pager").stdout

    def unit(self, key, unit="ehgw"):
        return self.run(f"systemctl show --value --property {key} {unit}")

    def estimate(self, site="greenhouse", login=""):
        return json.loads(self.run(f"mosquitto_sub {login} -C 1 -W 120 -t ehgw/{site}/estimate"))

    def write(self, path, text):
        (self.root / path.lstrip("/")).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path.lstrip("/")).write_text(text)

    def _find_init(self):
        assert self._nspawn.poll() is None, self._log.read_text()
        children = psutil.Process(self._nspawn.pid).children()
        return next((child.pid for child in children if child.name() == "systemd"), None)
