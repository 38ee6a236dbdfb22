"""The installed package under a booted systemd."""

import pytest

from tests.rig import toml

pytestmark = pytest.mark.booted

CONFIG, DROP_IN = "/etc/ehgw/ehgw.toml", "/etc/systemd/system/ehgw.service.d/test.conf"
SITE = {
    "site": "greenhouse",
    "state_dir": "/var/lib/ehgw",
    "mote_ids": ["m01", "m02"],
    "schedule": {"slot_s": 0.5},
    "mote_defaults": {"control": "rule"},
    "http": {},
    "recording": {},
    "home_assistant": {},
}
SEND = "mosquitto_pub -t ehgw/greenhouse/mote/m01/uplink -m"
HEALTH = """python3 -c 'import urllib.request as u; u.urlopen("http://127.0.0.1:8787/healthz")'"""


@pytest.fixture(scope="module")
def installed(boot):
    with boot() as machine:
        machine.run("dpkg -i /media/ehgw.deb")
        yield machine


@pytest.fixture
def machine(installed):
    installed.run(
        f"systemctl stop ehgw; systemctl reset-failed; systemctl clean --what=state ehgw; rm -f {DROP_IN}"
    )
    installed.run("rm -f /etc/mosquitto/conf.d/*.conf; systemctl restart mosquitto")
    restart(installed)
    return installed


def restart(machine, unit="", **changes):
    machine.write(CONFIG, toml(SITE | changes))
    machine.write(DROP_IN, f"[Service]\n{unit}\n")
    machine.run("systemctl daemon-reload; systemctl restart ehgw")


def store_reading(machine, value):
    machine.until(f"{SEND} {value}; sleep 1; ehgw export --samples | grep -q ',m01,{value}'")


def test_it_is_ready_when_systemd_says_so_and_the_hardening_lets_everything_work(machine):
    assert (machine.unit("ActiveState"), machine.unit("DynamicUser")) == ("active", "yes")
    assert "greenhouse" in machine.unit("StatusText")
    store_reading(machine, 21.5)
    assert "m01" in machine.run("sudo -u nobody ehgw status")
    machine.until(f"{SEND} 22.5; mosquitto_sub -C 1 -W 1 -t ehgw/greenhouse/mote/m01/rule")
    machine.run("mosquitto_sub -C 1 -W 60 -t 'homeassistant/device/+/config'")
    machine.run("systemctl stop ehgw; ehgw replay /var/lib/ehgw/recording.jsonl")
    assert machine.unit("Result") == "success"
    assert machine.run("mosquitto_sub -C 1 -t ehgw/greenhouse/status") == "offline"


def test_a_reload_takes_up_a_change_in_the_same_process(machine):
    process = machine.unit("MainPID")
    machine.write(CONFIG, toml(SITE | {"mote_ids": ["m01", "m03"]}))
    machine.run("systemctl reload ehgw")
    machine.until("ehgw status | grep -q m03")
    assert machine.unit("MainPID") == process


def test_a_reload_fails_on_a_broken_configuration_and_says_why_until_it_is_mended(machine):
    process = machine.unit("MainPID")
    machine.write(CONFIG, toml(SITE | {"tolerence": 1}))
    assert machine.attempt("systemctl reload ehgw").returncode != 0
    machine.until("systemctl show --property StatusText ehgw | grep -q tolerence")
    machine.until("ehgw status 127.0.0.1:8787 | grep -q tolerence")
    assert "tolerence" in machine.run("journalctl --unit ehgw --priority warning")
    assert "started" not in machine.run("journalctl --unit ehgw --priority warning")
    machine.write(CONFIG, toml(SITE))
    machine.run("systemctl reload ehgw")
    machine.until("! systemctl show --property StatusText ehgw | grep -q tolerence")
    assert machine.unit("MainPID") == process


def test_a_bad_configuration_leaves_it_stopped_and_not_restarting(machine):
    machine.write(CONFIG, "site = ")
    assert machine.attempt("systemctl restart ehgw").returncode != 0
    assert (machine.unit("SubState"), machine.unit("ExecMainStatus")) == ("failed", "2")


@pytest.mark.parametrize(("signal", "logged"), [("STOP", "Watchdog timeout"), ("KILL", "status=9/KILL")])
def test_a_frozen_or_killed_daemon_is_replaced_and_keeps_its_history(machine, signal, logged):
    restart(machine, "WatchdogSec=10")
    store_reading(machine, 21.5)
    process, slot = machine.unit("MainPID"), machine.estimate()["slot"]
    machine.run(f"kill -{signal} {process}")
    machine.until(f"[ ! -e /proc/{process} ] && systemctl is-active ehgw")
    assert logged in machine.run("journalctl --unit ehgw")
    assert machine.estimate()["slot"] > slot
    assert ",m01,21.5" in machine.run("ehgw export --samples")


def test_it_comes_back_after_a_reboot_with_what_it_knew(machine):
    store_reading(machine, 21.5)
    slot = machine.estimate()["slot"]
    machine.reboot()
    estimate = machine.estimate()
    assert estimate["slot"] > slot
    assert estimate["readings"]["m01"]["value"] == pytest.approx(21.5, abs=0.5)


def test_it_logs_in_with_secrets_that_only_root_can_read(machine):
    machine.run("""
        shipped=/usr/share/ehgw/config/mosquitto
        $shipped/make-certificate.sh broker 127.0.0.1; $shipped/make-certificate.sh gateway
        install -m 640 -g mosquitto broker.crt broker.key /etc/mosquitto/certs/
        install -m 644 ca.crt /etc/mosquitto/ca_certificates/
        sed 's/^#\\(cafile\\|require_cert\\)/\\1/' $shipped/ehgw.conf >/etc/mosquitto/conf.d/ehgw.conf
        install -m 640 -g mosquitto $shipped/acl /etc/mosquitto/acl
        install -m 640 -g mosquitto /dev/null /etc/mosquitto/passwd
        mosquitto_passwd -b /etc/mosquitto/passwd gateway open-sesame
        systemctl restart mosquitto
        install -m 644 ca.crt gateway.crt /etc/ehgw; install -m 600 gateway.key /etc/ehgw
        echo open-sesame | install -m 600 /dev/stdin /etc/ehgw/password
    """)
    login = {"username": "gateway", "password_file": "password"}
    tls = {"tls": True, "ca_file": "ca.crt", "cert_file": "gateway.crt", "key_file": "gateway.key"}
    restart(machine, mqtt=login | tls)
    assert "m01" in machine.estimate(login="-u gateway -P open-sesame")["readings"]
    machine.run("systemctl reload ehgw")
    machine.until(HEALTH)
    assert "open-sesame" not in machine.run("journalctl")


def test_a_second_site_runs_from_the_template_with_a_state_of_its_own(machine):
    machine.run("""
        ehgw init /etc/ehgw/barn/ehgw.toml --site barn --state-dir /var/lib/ehgw-barn
        sed -i 's/:8787/:8788/; s/^slot_s = 10.0/slot_s = 1/' /etc/ehgw/barn/ehgw.toml
        systemctl start ehgw@barn; systemctl reload ehgw@barn
    """)
    assert len(machine.estimate("barn")["readings"]) == 6
    assert len(machine.estimate()["readings"]) == 2
    machine.run("systemctl stop ehgw@barn; test -s /var/lib/ehgw-barn/ehgw.db; rm -r /etc/ehgw/barn")


def test_on_a_full_disk_it_goes_on_says_so_and_resumes(machine):
    state = "/var/lib/private/ehgw"
    machine.run(
        f"systemctl stop ehgw; mount -t tmpfs -o size=2m,mode=700 tmpfs {state}; systemctl start ehgw"
    )
    try:
        store_reading(machine, 21.5)
        process = machine.unit("MainPID")
        machine.attempt(f"cat /dev/zero >{state}/ballast")
        machine.until(f"! {HEALTH}")
        assert "full" in machine.attempt("ehgw status").stdout
        assert machine.estimate()["slot"] < machine.estimate()["slot"]
        machine.run(f"rm {state}/ballast")
        store_reading(machine, 22.5)
        machine.until(HEALTH)
        assert ",m01,21.5" in machine.run("ehgw export --samples")
        assert machine.unit("MainPID") == process
    finally:
        machine.run(f"systemctl stop ehgw; umount {state}")


def test_slots_keep_their_pace_and_never_repeat_when_the_clock_steps(machine):
    library = machine.run("echo /usr/lib/*/faketime/libfaketimeMT.so.1")
    settings = "FAKETIME_TIMESTAMP_FILE=/etc/clock FAKETIME_CACHE_DURATION=1 FAKETIME_DONT_FAKE_MONOTONIC=1"
    machine.write("/etc/clock", "+0")
    restart(machine, f"Environment=LD_PRELOAD={library} {settings} FAKETIME_DISABLE_SHM=1")
    slots = [machine.estimate()["slot"]]
    for step, days in (("+3d", "+3 days"), ("-400d", "-400 days")):
        machine.write("/etc/clock", step)
        machine.until(
            f"""mosquitto_sub -C 1 -t ehgw/greenhouse/estimate | grep -q "$(date -uI -d '{days}')" """
        )
        slots.append(machine.estimate()["slot"])
    machine.run("systemctl restart ehgw")
    slots.append(machine.estimate()["slot"])
    assert slots == sorted(set(slots))
    assert slots[2] - slots[0] < 86_400 / SITE["schedule"]["slot_s"]
