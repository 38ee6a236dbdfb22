"""LoRaWAN makes: what each one's codec puts out, and the downlink that sets its interval."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ehgw_hil.stacks.format import SensorPacket


def _crc(data: bytes, polynomial: int, start: int) -> int:
    """A reflected CRC-16."""
    for byte in data:
        start ^= byte
        for _ in range(8):
            start = start >> 1 ^ polynomial * (start & 1)
    return start


@dataclass(frozen=True)
class Vendor:
    model: str
    eui_prefix: str
    up_port: int
    down_port: int
    command: str
    """In hex: what stands before the interval."""
    width: int
    order: Literal["big", "little"] = "big"
    unit_s: int = 1
    checksum: Callable[[bytes], bytes] = lambda _: b""
    keys: Mapping[str, str] = field(default_factory=dict)
    path: str = '"{key}"'
    """Where `wrap` puts a reading."""
    wrap: Callable[[dict[str, float]], dict[str, Any]] = dict
    battery: Callable[[SensorPacket], dict[str, float]] = lambda _: {}
    battery_field: Mapping[str, Any] = field(default_factory=dict)

    def interval_s(self, port: int, data: bytes) -> int:
        """Raises `ValueError` for a downlink that the device would ignore."""
        command = bytes.fromhex(self.command)
        body, rest = data[: len(command) + self.width], data[len(command) + self.width :]
        is_whole = len(body) == len(command) + self.width and rest == self.checksum(body)
        if port != self.down_port or not body.startswith(command) or not is_whole:
            raise ValueError(f"{data.hex()} on port {port} means nothing to a {self.model}")
        return self.unit_s * int.from_bytes(body[len(command) :], self.order)


def _sensecap_messages(readings: dict[str, float]) -> dict[str, Any]:
    return {
        "messages": [[{"measurementId": key, "measurementValue": each} for key, each in readings.items()]]
    }


def _decentlab_values(readings: dict[str, float]) -> dict[str, Any]:
    units = {"air_temperature": "°C", "air_humidity": "%"}
    return {key: {"value": each, "unit": units.get(key, "")} for key, each in readings.items()}


VENDORS = {
    "dragino": Vendor(
        "Dragino LHT65",
        "a84041",
        up_port=2,
        down_port=2,
        command="01",
        width=3,
        keys={"temperature": "TempC_SHT", "humidity": "Hum_SHT"},
        battery=lambda packet: {"BatV": packet.volts},
        battery_field={"voltage_v": {"path": "BatV"}},
    ),
    "milesight": Vendor(
        "Milesight EM300-TH",
        "24e124",
        up_port=85,
        down_port=85,
        command="ff03",
        width=2,
        order="little",
        battery=lambda packet: {"battery": packet.percent},
        battery_field={"battery_percent": {"path": "battery"}},
    ),
    "elsys": Vendor(
        "Elsys ERS",
        "a81758",
        up_port=5,
        down_port=6,
        command="3e0514",
        width=4,
        battery=lambda packet: {"vdd": round(1000 * packet.volts)},
        battery_field={"voltage_v": {"path": "vdd", "scale": 0.001}},
    ),
    "sensecap": Vendor(
        "SenseCAP S2120",
        "2cf7f1",
        up_port=3,
        down_port=2,
        command="0089001122",
        width=2,
        order="little",
        unit_s=60,
        checksum=lambda body: _crc(body, 0x8408, 0).to_bytes(2, "little"),
        keys={"temperature": "4097", "humidity": "4098"},
        path="messages[] | [?measurementId == '{key}'] | [0].measurementValue",
        wrap=_sensecap_messages,
    ),
    "rak": Vendor(
        "RAK WisBlock",
        "ac1f09",
        up_port=2,
        down_port=3,
        command="aa55",
        width=4,
        keys={"temperature": "temperature_3", "humidity": "humidity_2"},
        battery=lambda packet: {"voltage_1": packet.volts},
        battery_field={"voltage_v": {"path": "voltage_1"}},
    ),
    "decentlab": Vendor(
        "Decentlab DL-SHT35",
        "70b3d57ba",
        up_port=1,
        down_port=1,
        command="0001",
        width=2,
        checksum=lambda body: _crc(body, 0xA001, 0xFFFF).to_bytes(2, "big"),
        keys={"temperature": "air_temperature", "humidity": "air_humidity"},
        path='"{key}".value',
        wrap=_decentlab_values,
    ),
    "mclimate": Vendor(
        "MClimate HT",
        "70b3d52dd",
        up_port=2,
        down_port=1,
        command="02",
        width=1,
        unit_s=60,
        keys={"temperature": "sensorTemperature", "humidity": "relativeHumidity"},
        battery=lambda packet: {"batteryVoltage": packet.volts},
        battery_field={"voltage_v": {"path": "batteryVoltage"}},
    ),
}
