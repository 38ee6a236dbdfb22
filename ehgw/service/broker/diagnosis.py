"""`ehgw check --connect`: tries each step of the way to each broker, and names the one that fails."""

import re
import secrets
import time
from collections.abc import Collection, Iterator
from contextlib import closing

from ehgw.errors import EhgwError
from ehgw.files.config import Setup
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.site import Site
from ehgw.service.broker import causes
from ehgw.service.broker.connection import MqttConnection
from ehgw.service.broker.mqtt import Endpoint, endpoints
from ehgw.service.broker.pump import pump, pump_until
from ehgw.service.faults import Fault, FaultKind
from ehgw.wire.messages import Publish

PATIENCE_S = 5.0
_LONGEST_NUMBER = b"21.000000000000004"
_STEPS = {
    FaultKind.CERTIFICATE: "certificate",
    FaultKind.LOGIN: "login",
    FaultKind.ACCESS: "ACL",
    FaultKind.PACKET_SIZE: "size",
}


def diagnose(setup: Setup) -> Iterator[str]:
    """Yields a line for each step that holds, and raises `EhgwError` at the first that does not."""
    nobody = f"check-{secrets.token_hex(4)}"  # so a running gateway keeps its session
    for name, broker in endpoints(setup).items():
        with closing(MqttConnection(broker, f"ehgw-{nobody}")) as connection:
            yield from _way_in(connection)
            if name is None:
                yield _access(connection, setup, nobody)
        if name is None and not _takes_retained(broker, setup.site, nobody):
            yield f"retain: {causes.no_retain(broker).cause}"


def _way_in(connection: MqttConnection) -> Iterator[str]:
    broker, settings = connection.broker, connection.broker.settings
    pump_until(connection, lambda: connection.accepted, PATIENCE_S)
    if not connection.accepted:
        raise _failure(connection.fault or causes.silent(broker))
    yield f"connection: {broker.address} answers"
    yield f"certificate: valid for {settings.host}" if settings.tls else "certificate: none, TLS is off"
    yield f"login: accepted{f' as {settings.username}' if settings.username else ''}"


def _access(connection: MqttConnection, setup: Setup, nobody: str) -> str:
    """MQTT 3.1.1 hides a denial, so only a message that comes back proves access."""
    site, assistant = setup.site, setup.config.home_assistant
    topics = [_check_topic(site), *(site.topics.mote(nobody, kind) for kind in ("command", "sync"))]
    if assistant and assistant.enabled:
        topics.append(f"{assistant.discovery_prefix}/{nobody}")
    connection.listen_to(set(topics))
    if missing := _round_trip(connection, topics, nobody.encode()):
        raise _failure(causes.denied(connection.broker, min(missing)))
    size = _estimate_bytes(site)
    if _round_trip(connection, topics[:1], nobody.encode().ljust(size - len(topics[0]))):
        raise _failure(causes.too_large(connection.broker, size, hung_up=connection.hung_up))
    return f"ACL: {len(topics)} topics made the round trip, and so did {size} bytes, the size of an estimate"


def _round_trip(connection: MqttConnection, topics: Collection[str], payload: bytes) -> set[str]:
    """The topics on which the payload does not come back."""
    for topic in topics:
        connection.publish(Publish(topic, payload))
    waiting, until_s = set(topics), time.monotonic() + PATIENCE_S
    while waiting and not connection.fault and (left_s := until_s - time.monotonic()) > 0:
        waiting -= {each.topic for each in pump([connection], left_s)[0] if each.payload == payload}
    return waiting


def _takes_retained(broker: Endpoint, site: Site, nobody: str) -> bool:
    """An empty retained message leaves nothing behind."""
    nothing = Publish(_check_topic(site), b"", retain=True)
    with closing(MqttConnection(broker, f"ehgw-{nobody}", will=nothing)) as connection:
        pump_until(connection, lambda: connection.accepted, PATIENCE_S)
        connection.publish(nothing)
        connection.ping(nothing.topic)
        pump_until(connection, lambda: not connection.open_pings, PATIENCE_S)
        return not connection.hung_up


def _estimate_bytes(site: Site) -> int:
    """The largest packet of an idle slot, with every reading at its full length."""
    gateway = Gateway(site, 0, 0.0)
    sent = (gateway.tick(0.0, 0.0, connected=False) + gateway.finish_slot()).publishes
    number = rb"(?<=[:,\[])(?:-?\d+\.\d[\de+-]*|null)(?=[,\]}])"
    return max(len(each.topic) + len(re.sub(number, _LONGEST_NUMBER, each.payload)) for each in sent)


def _check_topic(site: Site) -> str:
    return f"ehgw/{site.name}/check"


def _failure(fault: Fault) -> EhgwError:
    return EhgwError(f"{_STEPS.get(fault.kind, 'connection')}: {fault.cause}")
