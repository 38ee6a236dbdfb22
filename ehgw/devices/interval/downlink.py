"""The message that tells a device its interval."""

import base64
import json
from collections.abc import Mapping
from typing import Any

from ehgw.devices.catalogue import DownlinkTemplate, PayloadBytes, Profile
from ehgw.devices.device import Device
from ehgw.devices.interval.spacing import LastUplink
from ehgw.wire.messages import Publish

_CRCS = {"kermit": (0x8408, 0x0000), "modbus": (0xA001, 0xFFFF)}
"""Each CRC-16's reflected polynomial and first value."""
_LAST_F_PORT = 223


def crc16(name: str, data: bytes) -> int:
    polynomial, crc = _CRCS[name]
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ polynomial * (crc & 1)
    return crc


def command_bytes(layout: PayloadBytes, count: int) -> bytes:
    """The command for an interval of `count` of the profile's units."""
    data = (
        bytes.fromhex(layout.prefix)
        + count.to_bytes(layout.width, layout.order)
        + bytes.fromhex(layout.suffix)
    )
    return data + crc16(layout.crc, data).to_bytes(2, layout.crc_order) if layout.crc else data


def downlink(
    device: Device,
    profile: Profile,
    template: DownlinkTemplate,
    last: LastUplink,
    interval_s: float,
    change: float,
) -> Publish:
    """Addressed by the device's last uplink, since its configured topic may hold wildcards."""
    count, stack = round(interval_s / profile.unit_s), device.stack
    groups = stack and (stack.groups(last.topic) or stack.groups(device.topic))
    names: dict[str, object] = {
        **(groups or {}),
        "mote": device.mote,
        "interval": count,
        "data": base64.b64encode(command_bytes(profile.bytes, count)).decode() if profile.bytes else "",
        "f_port": device.f_port or _port(profile, last.f_port),
        "change": min(max(round(100 * change), 1), 2**15 - 1),
    }
    body = _fill(template.payload, names)
    text = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"), ensure_ascii=False)
    # QoS 0: a client that sends again after a lost connection could put two into the server's queue.
    return Publish(
        template.topic.format_map(names), text.encode(), template.retain, qos=0, broker=device.broker
    )


def _port(profile: Profile, uplink_port: int | None) -> int | None:
    if profile.f_port_offset is not None and uplink_port:
        return min(max(uplink_port + profile.f_port_offset, 1), _LAST_F_PORT)
    return profile.f_port


def _fill(template: Any, names: Mapping[str, object]) -> Any:
    match template:
        case dict():
            return {key: _fill(value, names) for key, value in template.items()}
        case list():
            return [_fill(value, names) for value in template]
        case str() if template == f"{{{template[1:-1]}}}" and template[1:-1] in names:
            return names[template[1:-1]]
        case str():
            return template.format_map(names)
    return template
