"""Devices that cannot be told anything: rtl_433, Theengs and Home Assistant's statestream."""

from typing import Any

from ehgw.wire.messages import Publish
from ehgw_hil.stacks.format import DeviceFormat, SensorPacket, json_message


class Rtl433(DeviceFormat):
    """Shares its topic with all others, reads in °F, and sends each packet three times."""

    KEYS = {"temperature": "temperature_F"}  # noqa: RUF012 - a ClassVar in the parent
    _TOPIC = "rtl_433/emulated/events"

    def configuration(self) -> dict[str, Any]:
        to_celsius = {"path": "temperature_F", "scale": 5 / 9, "offset": -160 / 9}
        fields = {
            name: to_celsius if self.kinds[name] == "temperature" else path
            for name, path in self.paths().items()
        }
        return {"topic": self._TOPIC, "match": self._identity, "fields": fields}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        readings = self.keyed(packet)
        if "temperature_F" in readings:
            readings["temperature_F"] = round(readings["temperature_F"] * 9 / 5 + 32, 1)
        time, battery_ok = packet.time.strftime("%Y-%m-%d %H:%M:%S"), int(packet.charge > 0.15)
        event = {"time": time, **self._identity, "battery_ok": battery_ok, **readings, "mic": "CRC"}
        return [json_message(self._TOPIC, event)] * 3

    @property
    def _identity(self) -> dict[str, Any]:
        return {"model": "Ambientweather-F007TH", "id": self.number, "channel": 1}


class Theengs(DeviceFormat):
    """Two gateways hear each advert."""

    KEYS = {"temperature": "tempc", "humidity": "hum"}  # noqa: RUF012 - a ClassVar in the parent

    def configuration(self) -> dict[str, Any]:
        return {"topic": f"emulated/+/BTtoMQTT/{self._mac.hex().upper()}", "fields": self.paths()}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        advert = {"name": self.mote, "id": self._mac.hex(":").upper(), "model": "TH Sensor", "type": "THB"}
        battery = {"batt": packet.percent, "volt": packet.volts}
        return [
            json_message(
                f"emulated/{gateway}/BTtoMQTT/{self._mac.hex().upper()}",
                {**advert, "rssi": rssi, **self.keyed(packet), **battery},
            )
            for gateway, rssi in (("hall", -70), ("attic", -88))
        ]

    @property
    def _mac(self) -> bytes:
        return bytes.fromhex("a4c138") + self.number.to_bytes(3)


class Statestream(DeviceFormat):
    """An entity for each quantity, with its class and unit beside its state."""

    _UNITS = (("temperature", '"\\u00b0C"'), ("humidity", '"%"'))

    def configuration(self) -> dict[str, Any]:
        return {"fields": {name: {"topic": self._topic(name, "state"), "path": "@"} for name in self.kinds}}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        messages = []
        for name, value in packet.readings.items():
            parts = {"state": f"{value:.2f}", "device_class": f'"{self.key(name)}"'}
            if unit := dict(self._UNITS).get(self.key(name)):
                parts["unit_of_measurement"] = unit
            messages += [
                Publish(self._topic(name, part), text.encode(), True) for part, text in parts.items()
            ]
        return messages

    def _topic(self, quantity: str, part: str) -> str:
        return f"emulated/sensor/{self.mote}_{self.key(quantity)}/{part}"
