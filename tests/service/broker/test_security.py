import shutil
import socket
import ssl
import subprocess

import pytest

from ehgw.files.config import load_config
from ehgw.service.broker.diagnosis import diagnose
from ehgw_hil.processes import free_port
from tests import needs
from tests.certificates import certify
from tests.rig import Rig, ehgw, patched, wait_for
from tests.service.broker.faults import QUICK_BEATS, unhealthy

pytestmark = needs.programs("mosquitto", "mosquitto_passwd", "openssl")

SECRET = "correct horse"
LOGIN = {
    "tls": True,
    "ca_file": "ca.crt",
    "cert_file": "gateway.crt",
    "key_file": "gateway.key",
    "username": "gateway",
    "password_file": "password",
}

UNKNOWN_UNDER_OTHER_IDS = patched(  # Mosquitto cannot tie a login to a client id, as some cloud brokers do
    "from ehgw.service.broker import mqtt; make = mqtt.make_client",
    "mqtt.make_client = lambda login, folder, name: "
    "make(login if name == 'ehgw-test' else login.model_copy(update={'username': 'nobody'}), folder, name)",
)


@pytest.fixture
def rig(tmp_path):
    """The broker wants TLS, a client certificate and a password, and lets the user `guest` only read."""
    for name in ("ca", "other-ca"):
        certify(tmp_path, name)
    certify(tmp_path, "broker", "ca", address="127.0.0.1")
    certify(tmp_path, "gateway", "ca")
    certify(tmp_path, "impostor", "other-ca")
    (tmp_path / "password").write_text(SECRET + "\r\n")
    (tmp_path / "wrong").write_text("not " + SECRET)
    (tmp_path / "users").write_text(f"gateway:{SECRET}\nguest:{SECRET}\n")
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "users"], check=True, capture_output=True)
    (tmp_path / "acl").write_text("user gateway\ntopic ehgw/test/#\nuser guest\ntopic read ehgw/test/#\n")
    files = {
        "cafile": "ca.crt",
        "certfile": "broker.crt",
        "keyfile": "broker.key",
        "password_file": "users",
        "acl_file": "acl",
    }
    settings = [
        "allow_anonymous false",
        "require_certificate true",
        *(f"{key} {tmp_path / name}" for key, name in files.items()),
    ]
    with Rig(tmp_path, "\n".join(settings), LOGIN) as rig:
        rig.configure(mqtt=LOGIN)
        yield rig


def test_the_daemon_logs_in_over_tls_with_systemd_s_credentials_and_writes_no_secret(rig):
    credentials = rig.folder / "credentials"
    credentials.mkdir()
    for name in ("password", "gateway.key"):
        (rig.folder / name).rename(credentials / name)
    rig.configure(recording={})
    rig.start(env={"CREDENTIALS_DIRECTORY": str(credentials)})
    rig.get_going()
    rig.stop()
    for file in (rig.folder / "daemon.log", *rig.state.iterdir()):
        assert SECRET.encode() not in file.read_bytes()


@pytest.mark.parametrize(
    ("changes", "event", "cause"),
    [
        ({"ca_file": "other-ca.crt"}, "cannot reach the broker", "certificate that is not trusted"),
        ({"password_file": "wrong"}, "the broker refused the connection", "Not authorized"),
    ],
)
def test_the_daemon_says_why_it_does_not_connect(rig, changes, event, cause):
    rig.configure(mqtt=changes)
    rig.spawn()
    assert cause in wait_for(lambda: rig.log(event))[0]["cause"]
    assert not rig.log("connected") and SECRET not in str(rig.log())


def test_health_names_a_foreign_certificate_and_renewed_files_are_read_at_the_next_connection(rig, web):
    rig.start(launcher=QUICK_BEATS)
    rig.broker.stop()
    certify(rig.folder, "broker", "other-ca", address="127.0.0.1")
    rig.broker.start()
    unhealthy(web, "certificate that is not trusted by mqtt.ca_file")
    (rig.folder / "ca.crt").write_text("half of a renewal")
    unhealthy(web, "holds no certificate")
    rig.broker.stop()
    shutil.copy(rig.folder / "other-ca.crt", rig.folder / "ca.crt")
    rig.broker.start()
    unhealthy(web, "refused our certificate")
    certify(rig.folder, "gateway", "other-ca")
    web.health(200)


def test_a_broker_that_admits_the_gateway_only_under_its_usual_client_id_is_joined(rig):
    rig.start(launcher=UNKNOWN_UNDER_OTHER_IDS)
    rig.get_going()
    assert rig.log("the broker refused the connection")


def test_an_absolute_path_that_only_root_may_read_is_found_among_the_credentials(rig, monkeypatch):
    (credentials := rig.folder / "credentials").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    rig.configure(mqtt={"password_file": str(rig.folder / "out-of-reach" / "password")})
    (credentials / "password").write_text("\n")  # the unit's stand-in for a file that is absent
    assert "mqtt.password_file: the file that it names does not exist" in ehgw("check", rig.config).stderr
    (credentials / "password").write_text(SECRET)
    assert ehgw("check", rig.config, "--connect").returncode == 0


def test_an_authority_made_by_mosquittos_own_recipe_passes_where_python_is_strict(rig, monkeypatch):
    def strict(**options):  # as from Python 3.13
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    default = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", strict)
    recipe = ["openssl", "req", "-new", "-x509", "-extensions", "v3_ca", "-subj", "/CN=ca"]
    subprocess.run([*recipe, "-key", "ca.key", "-out", "ca.crt"], cwd=rig.folder, check=True)
    with (
        socket.create_connection(("127.0.0.1", rig.broker.port)) as plain,
        pytest.raises(ssl.SSLCertVerificationError),
    ):
        strict(cafile=rig.folder / "ca.crt").wrap_socket(plain, server_hostname="127.0.0.1")
    assert len(list(diagnose(load_config(rig.config)))) == 4


def test_devices_on_a_second_broker_are_heard_under_its_own_login_and_tls(rig, tmp_path):
    (tmp_path / "site").mkdir()
    login = {key: f"../{value}" if key.endswith("_file") else value for key, value in LOGIN.items()}
    with Rig(tmp_path / "site") as site:
        device = {"broker": "cloud", "topic": "ehgw/test/device", "fields": {"value": "t"}}
        site.configure(model=None, mote_ids=[], motes={"barn": device}, recording={})
        site.configure(brokers={"cloud": login | {"port": rig.broker.port}})
        site.start()
        site.client.publish("ehgw/test/device", '{"t": 99}')
        heard = site.estimate(
            until=lambda each: rig.client.publish("ehgw/test/device", '{"t": 12.5}') and each["used"]
        )
        assert heard["readings"]["barn"]["value"] == pytest.approx(12.5, abs=0.1)
        site.stop()
        assert ehgw("replay", site.state / "recording.jsonl").returncode == 0
        assert ehgw("check", site.config, "--connect").stdout.count("login: accepted") == 2
        assert "password" not in (site.state / "recording.jsonl").read_text()
    rig.catch_up()
    assert not rig.statuses and not rig.estimates


def test_check_connect_proves_each_step_beside_a_running_daemon(rig):
    rig.start()
    done = ehgw("check", "--config", rig.config, "--connect")
    assert done.returncode == 0, done.stderr
    steps = [line.partition(":")[0] for line in done.stdout.splitlines()[1:]]
    assert steps == ["connection", "certificate", "login", "ACL"]
    assert len(rig.log("connected")) == 1


@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ({"port": "closed"}, "connection"),
        (dict.fromkeys(["tls", "ca_file", "cert_file", "key_file"]), "connection"),
        ({"ca_file": "other-ca.crt"}, "certificate"),
        ({"host": "localhost"}, "certificate"),
        ({"cert_file": None, "key_file": None}, "certificate"),
        ({"cert_file": "impostor.crt", "key_file": "impostor.key"}, "certificate"),
        ({"password_file": "wrong"}, "login"),
        ({"username": "guest"}, "ACL"),
    ],
    ids=["port", "no tls", "authority", "name", "no certificate", "impostor", "password", "acl"],
)
def test_check_connect_names_the_step_that_fails(rig, changes, step):
    rig.configure(mqtt={"port": free_port()} if "port" in changes else changes)
    done = ehgw("check", "--config", rig.config, "--connect")
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(f"ehgw: {step}: ")
    assert SECRET not in done.stdout + done.stderr


@pytest.mark.parametrize(
    "changes", [{"ca_file": "password"}, {"key_file": "impostor.key"}, {"cert_file": "gone"}]
)
def test_a_bad_certificate_file_is_bad_input(rig, changes):
    rig.configure(mqtt=changes)
    done = ehgw("check", "--config", rig.config)
    assert done.returncode == 2
    assert (
        done.stderr.startswith(f"ehgw: {rig.config}: mqtt.") and next(iter(changes.values())) in done.stderr
    )
