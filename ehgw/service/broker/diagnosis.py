"""`ehgw check --connect`: tries each step of the way to the broker, and names the one that fails."""

import secrets
import ssl
import time
from collections.abc import Callable, Iterator
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.errors import EhgwError
from ehgw.files.config import Setup
from ehgw.service.broker import mqtt

_PATIENCE_S = 5.0


def diagnose(setup: Setup) -> Iterator[str]:
    """Yields a line for each step that holds, and raises `EhgwError` at the first that does not."""
    settings = setup.config.mqtt
    client = mqtt.client_for(
        setup, f"ehgw-check-{secrets.token_hex(4)}"
    )  # a running gateway keeps its session
    try:
        _connect(client, setup)
        yield f"connection: {mqtt.address(settings)} answers"
        yield f"certificate: valid for {settings.host}" if settings.tls else "certificate: none, TLS is off"
        yield f"login: accepted{f' as {settings.username}' if settings.username else ''}"
        yield f"ACL: {_round_trip(client, setup)} topics made the round trip"
    finally:
        client.disconnect()


def _connect(client: Client, setup: Setup) -> None:
    settings, address = setup.config.mqtt, mqtt.address(setup.config.mqtt)
    codes: list[ReasonCode] = []

    def on_connect(client: Client, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        codes.append(code)

    client.on_connect = on_connect
    try:
        client.connect(settings.host, mqtt.port(settings), mqtt.KEEPALIVE_S)
    except ssl.SSLCertVerificationError as error:
        raise EhgwError(f"certificate: the broker's is not trusted: {error.verify_message}") from None
    except ssl.SSLError as error:
        step = "certificate" if "CERTIFICATE" in str(error) or "UNKNOWN_CA" in str(error) else "connection"
        raise EhgwError(f"{step}: the TLS handshake with {address} failed: {error}") from None
    except OSError as error:
        hint = (
            "; does that port speak TLS?" if settings.tls and isinstance(error, ConnectionResetError) else ""
        )
        raise EhgwError(f"connection: cannot reach {address}: {error}{hint}") from None

    if not _wait(client, lambda: bool(codes)):
        if settings.tls:  # under TLS 1.3 the broker judges our certificate only after the handshake
            ours = "refused ours (mqtt.cert_file)" if settings.cert_file else "wants one: set mqtt.cert_file"
            raise EhgwError(f"certificate: {address} hung up after the TLS handshake; it most likely {ours}")
        raise EhgwError(
            f"connection: {address} does not answer in MQTT; if it wants TLS, set mqtt.tls = true"
        )
    if codes[0].is_failure:
        raise EhgwError(f"login: {address} says: {codes[0]}; see mqtt.username and mqtt.password_file")


def _round_trip(client: Client, setup: Setup) -> int:
    """MQTT 3.1.1 hides a denial, so only a message that comes back proves access."""
    site, assistant = setup.site, setup.config.home_assistant
    nobody = f"check-{secrets.token_hex(4)}"
    topics = [f"ehgw/{site.name}/check", *(site.topics.mote(nobody, kind) for kind in ("command", "sync"))]
    if assistant and assistant.enabled:
        topics.append(f"{assistant.discovery_prefix}/{nobody}")
    waiting = set(topics)

    def on_message(client: Client, userdata: object, message: MQTTMessage) -> None:
        if message.payload == nobody.encode():
            waiting.discard(message.topic)

    client.on_message = on_message
    client.subscribe([(topic, 0) for topic in topics])
    for topic in topics:
        client.publish(topic, nobody)
    if not _wait(client, lambda: not waiting):
        raise EhgwError(
            f"ACL: a message on {min(waiting)} did not come back; "
            "the broker must let the gateway read and write everything under that prefix"
        )
    return len(topics)


def _wait(client: Client, done: Callable[[], bool]) -> bool:
    until_s = time.monotonic() + _PATIENCE_S
    while not done() and time.monotonic() < until_s and not client.loop(0.1):
        pass
    return done()
