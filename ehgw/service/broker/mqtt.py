"""An MQTT client with a configuration's credentials and TLS."""

import os
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ehgw.errors import InputError
from ehgw.files.config import Mqtt, Setup
from ehgw.files.text import read_text
from ehgw.service.faults import Fault, FaultKind

KEEPALIVE_S = 10
_MAX_PASSWORD_BYTES = 2**16 - 1


@dataclass(frozen=True)
class Endpoint:
    """A broker, as one table of the configuration describes it."""

    settings: Mqtt
    folder: Path
    """Where the table's relative paths start."""
    name: str | None = None
    """Its key in `[brokers]`; None for the site's own."""

    @property
    def table(self) -> str:
        return "mqtt" if self.name is None else f"brokers.{self.name}"

    @property
    def address(self) -> str:
        return address(self.settings)

    def client(self, client_id: str = "") -> Client:
        """Reads the password and the certificates anew. Raises `InputError`."""
        try:
            return make_client(self.settings, self.folder, client_id)
        except InputError as error:
            raise InputError(str(error).replace("mqtt.", f"{self.table}.", 1)) from None

    def fault(self, kind: FaultKind, clause: str) -> Fault:
        return Fault(kind, f"the broker at {self.address} {clause}", self.table)


def endpoints(setup: Setup) -> dict[str | None, Endpoint]:
    """The site's own broker under None, and the devices' by name. Raises `InputError` for a bad file."""
    config, folder = setup.config, setup.path.parent
    tables = [(None, config.mqtt), *config.brokers.items()]
    found = {name: Endpoint(settings, folder, name) for name, settings in tables}
    try:
        for endpoint in found.values():
            endpoint.client()
    except InputError as error:
        raise InputError(f"{setup.path}: {error}") from None
    return found


def port(settings: Mqtt) -> int:
    return settings.port or (8883 if settings.tls else 1883)


def address(settings: Mqtt) -> str:
    return f"{settings.host}:{port(settings)}"


def make_client(settings: Mqtt, folder: Path, client_id: str = "") -> Client:
    """A client that is not yet connected. Files are found as systemd credentials, or else from `folder`."""

    def file_of(key: str) -> Path | None:
        return _locate(key, name, folder) if (name := getattr(settings, key)) else None

    # Left to itself, paho meets one "unacceptable protocol version" by blocking, and with 3.1 for good.
    client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=not client_id)
    client.on_socket_open = _send_at_once
    if settings.username:
        file = file_of("password_file")
        password = read_text(file, _MAX_PASSWORD_BYTES).rstrip("\n") if file else None
        client.username_pw_set(settings.username, password)
    if settings.tls:
        client.tls_set_context(_tls(file_of("ca_file"), file_of("cert_file"), file_of("key_file")))
    return client


def _send_at_once(client: Client, userdata: object, connection: Any) -> None:
    """Nagle's algorithm would add 40 ms to every round trip."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _locate(key: str, name: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111 - never raises
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    credential = Path(credentials, path.name) if credentials else None
    # Under systemd the file itself is root's alone. Another path may end in the same name, so it goes first.
    for place in (credential, path) if path.name == name else (path, credential):
        if place and os.access(place, os.R_OK) and not (place == credential and _is_stand_in(place)):
            return place
    # Someone will put the password itself here, so this one name is never repeated.
    what = "the file that it names" if key == "password_file" else path
    raise InputError(f"mqtt.{key}: {what} does not exist or cannot be read")


def _is_stand_in(credential: Path) -> bool:
    """The unit gives a lone line end in place of a file that is absent."""
    return credential.stat().st_size <= 1 and not credential.read_bytes().strip()


def _tls(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    """The server's certificate and name are always verified."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError(f"mqtt.ca_file: {ca_file} holds no certificate in PEM form") from None
    if ca_file:  # from Python 3.13, the strict rules refuse a CA made by Mosquitto's own recipe
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt for one
        except OSError:
            raise InputError(
                f"mqtt.cert_file: {cert_file} and {key_file or 'the key in it'} should be a certificate "
                "and its unencrypted key, in PEM form"
            ) from None
    return context
