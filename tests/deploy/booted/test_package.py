"""The package from its building to its removal."""

import re
import subprocess

import pytest

from tests.manual import shell_blocks

pytestmark = pytest.mark.booted

INSTALL = "dpkg -i /media/ehgw.deb"
REPORT = """mosquitto_pub -t ehgw/greenhouse/mote/m01/energy -m '{"stored_j": 5}'"""
ANSWER = r"""
    slot=$(mosquitto_sub -C 1 -W 3 -t ehgw/greenhouse/mote/m01/command | grep -o '"slot":[0-9]*') &&
    mosquitto_pub -t ehgw/greenhouse/mote/m01/samples -m "{$slot, \"values\": [21.5]}"
""".strip()


def listing(deb):
    return subprocess.check_output(["dpkg-deb", "--contents", deb], text=True)


def test_lintian_finds_no_error_that_is_not_explained(package):
    subprocess.run(["lintian", "--allow-root", "--fail-on", "error", package()], check=True)


def test_every_bundled_library_keeps_its_licence(package):
    files = listing(package())
    libraries = set(re.findall(r"site-packages/([^/]+\.dist-info)/METADATA", files))
    licensed = set(re.findall(r"(?i)site-packages/([^/]+\.dist-info)/.*(?:licen[cs]e|copying|epl)", files))
    assert len(libraries) > 15
    assert [name.split("-")[0] for name in libraries - licensed] == ["ehgw"]


def test_the_arm64_package_has_arm64_modules_for_both_pythons(package):
    tags = set(re.findall(r"\.cpython-(\d+-\w+)-linux-gnu\.so", listing(package("arm64"))))
    assert tags == {"311-aarch64", "313-aarch64"}


@pytest.mark.parametrize("suite", ["bookworm", "trixie"])
def test_getting_started_leads_to_a_reading_on_the_page(boot, suite):
    with boot(suite) as machine:
        machine.run("cp /media/ehgw.deb ehgw_0_arm64.deb")
        machine.run("".join(shell_blocks("docs/getting-started.md", "2.")))
        assert "ehgw discover" in machine.run("systemctl start ehgw; ehgw status")
        for block in shell_blocks("docs/getting-started.md", "3."):
            machine.run(block)
            machine.until("ehgw status | grep -q kitchen")
        machine.until("ehgw status | grep -q 'kitchen.*21.5'")
        page = "import urllib.request as u; print(u.urlopen('http://127.0.0.1:8787').read())"
        assert "<title>" in machine.run(f'python3 -c "{page}"')
        machine.run('mosquitto_pub -r -t zigbee2mqtt/hall -m \'{"temperature": 19.5, "linkquality": 80}\'')
        machine.run("".join(shell_blocks("docs/getting-started.md", "4.")))
        machine.until("ehgw status | grep -q 'hall.*old reading'")


def speed_up_and_store_a_reading(machine):
    machine.run("sed -i 's/^slot_s = 10.0/slot_s = 1.0/' /etc/ehgw/ehgw.toml; systemctl restart ehgw")
    machine.until(
        f"{REPORT} && {ANSWER} && ehgw export --samples --config /etc/ehgw/ehgw.toml | grep -q m01,21.5"
    )


def remembers(machine):
    stored = ",m01,21.5" in machine.run("ehgw export --samples")
    return stored and machine.estimate()["readings"]["m01"]["value"] == pytest.approx(21.5, abs=0.5)


def test_upgrade_removal_and_a_new_card_lose_nothing(boot):
    with boot() as machine:
        machine.run(f"""{INSTALL}; sed -i 's/^mote_ids = .*/mote_ids = ["m01"]/' /etc/ehgw/ehgw.toml""")
        speed_up_and_store_a_reading(machine)
        config, process = machine.run("cat /etc/ehgw/ehgw.toml"), machine.unit("MainPID")

        machine.run("""
            dpkg-deb --raw-extract /media/ehgw.deb newer
            sed -i 's/^Version: .*/&+1/' newer/DEBIAN/control
            dpkg-deb -Znone --build newer; dpkg -i newer.deb; rm -r newer newer.deb
        """)
        assert machine.unit("MainPID") not in (process, "0")
        assert remembers(machine)
        machine.run("ehgw backup --output site.zip")
        backup = (machine.root / "root/site.zip").read_bytes()

        machine.run("dpkg --purge ehgw; test ! -e /usr/lib/ehgw; test -s /var/lib/ehgw/ehgw.db")
        assert machine.unit("ActiveState") == "inactive"
        assert machine.run("cat /etc/ehgw/ehgw.toml") == config
        machine.run(INSTALL)
        assert machine.unit("UnitFileState") == "enabled" and remembers(machine)

    with boot() as card:
        (card.root / "root/site.zip").write_bytes(backup)
        card.run(INSTALL)
        card.run("".join(shell_blocks("docs/install.md", "A new SD card")))
        assert card.run("cat /etc/ehgw/ehgw.toml") == config
        assert remembers(card)
        card.run("ehgw status")


@pytest.mark.usefixtures("released_checkout")
def test_it_takes_over_what_the_first_release_s_script_installed(boot):
    with boot() as machine:
        machine.run("""
            cp -r /media/released .
            PIP_NO_INDEX=1 PIP_FIND_LINKS=/media/wheels released/systemd/install.sh
            ehgw init /etc/ehgw/barn/ehgw.toml --site barn --state-dir /var/lib/ehgw-barn
            sed -i 's/:8787/:8788/; s/^slot_s = 10.0/slot_s = 1/' /etc/ehgw/barn/ehgw.toml
            systemctl enable --now ehgw@barn
        """)
        speed_up_and_store_a_reading(machine)
        old_version = machine.run("ehgw --version")

        machine.run(INSTALL)
        assert (
            machine.run("ehgw --version")
            == machine.run("/opt/ehgw/current/bin/ehgw --version")
            != old_version
        )
        for _ in range(2):
            for unit in ("ehgw", "ehgw@barn"):
                assert machine.unit("FragmentPath", unit).startswith(("/lib/", "/usr/lib/"))
                machine.until(f"grep -q /usr/bin/ehgw /proc/$(systemctl show -P MainPID {unit})/cmdline")
            assert remembers(machine) and machine.estimate("barn")
            machine.reboot()

        machine.run("dpkg --remove ehgw; test ! -e /opt/ehgw; test ! -L /usr/local/bin/ehgw")
        assert machine.unit("ActiveState", "ehgw@barn") == "inactive"
