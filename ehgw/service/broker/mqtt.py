"""An MQTT client with a configuration's credentials and TLS."""

import os
import socket
import ssl
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ehgw.errors import InputError
from ehgw.files.config import Mqtt, Setup
from ehgw.files.text import read_text

KEEPALIVE_S = 10
_MAX_PASSWORD_BYTES = 2**16 - 1


def port(settings: Mqtt) -> int:
    return settings.port or (8883 if settings.tls else 1883)


def address(settings: Mqtt) -> str:
    return f"{settings.host}:{port(settings)}"


def client_for(setup: Setup, client_id: str) -> Client:
    try:
        return make_client(setup.config.mqtt, setup.path.parent, client_id)
    except InputError as error:
        raise InputError(f"{setup.path}: {error}") from None


def make_client(settings: Mqtt, folder: Path, client_id: str = "") -> Client:
    """A client that is not yet connected. Files are found as systemd credentials, or else from `folder`."""

    def locate(key: str) -> Path | None:
        return _locate(key, name, folder) if (name := getattr(settings, key)) else None

    client = Client(CallbackAPIVersion.VERSION2, client_id)
    client.on_socket_open = _send_at_once
    if settings.username:
        file = locate("password_file")
        password = read_text(file, _MAX_PASSWORD_BYTES).rstrip("\n") if file else None
        client.username_pw_set(settings.username, password)
    if settings.tls:
        client.tls_set_context(_tls(locate("ca_file"), locate("cert_file"), locate("key_file")))
    return client


def _send_at_once(client: Client, userdata: object, connection: Any) -> None:
    """Nagle's algorithm would add 40 ms to every round trip."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _locate(key: str, name: str, folder: Path) -> Path:
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    for path in ([Path(credentials, name)] if credentials else []) + [folder / name]:
        if os.access(path, os.R_OK):
            return path
    # Someone will put the password itself here, so this one name is never repeated.
    what = "the file that it names" if key == "password_file" else path
    raise InputError(f"mqtt.{key}: {what} does not exist or cannot be read")


def _tls(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    """The server's certificate and name are always verified."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError(f"mqtt.ca_file: {ca_file} holds no certificate in PEM form") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt for one
        except OSError:
            raise InputError(
                f"mqtt.cert_file: {cert_file} and {key_file or 'the key in it'} should be a certificate "
                "and its unencrypted key, in PEM form"
            ) from None
    return context
