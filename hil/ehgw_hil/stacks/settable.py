"""Devices at home that can be told their interval: zigbee2mqtt, ESPHome and Tasmota."""

import json
from collections.abc import Sequence
from typing import Any

from ehgw.wire.messages import Publish
from ehgw_hil.stacks.format import DeviceFormat, DeviceSetting, DownlinkTiming, SensorPacket, json_message

_REPORTING = "zigbee2mqtt/bridge/{}/device/reporting/configure"


class Zigbee2Mqtt(DeviceFormat):
    PROFILES = ("zigbee2mqtt",)

    @property
    def downlink_topic(self) -> str:
        return _REPORTING.format("request")

    def configuration(self) -> dict[str, Any]:
        return {"topic": f"zigbee2mqtt/{self._name}", "fields": self.paths()}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        """Each quantity's report makes a message of all that is known."""
        state = self.keyed(packet) | {"battery": packet.percent, "linkquality": 120}
        return [json_message(f"zigbee2mqtt/{self._name}", state)] * len(packet.readings)

    def read_downlink(self, payload: bytes) -> DeviceSetting | None:
        body = json.loads(payload)
        if body["id"] != self._name:
            return None
        if (body["cluster"], body["attribute"]) != ("msTemperatureMeasurement", "measuredValue"):
            raise ValueError("this device reports only its temperature so")
        echo = {key: body.pop(key) for key in ("transaction",) if key in body}
        answer = json_message(_REPORTING.format("response"), {"data": body, "status": "ok"} | echo)
        return DeviceSetting(float(body["maximum_report_interval"]), body["reportable_change"] / 100, answer)

    @property
    def _name(self) -> str:
        return f"emulated/{self.mote}"


class EspHome(DeviceFormat):
    """A node in deep sleep, with the lambda of config/esphome.yaml."""

    PROFILES = ("esphome",)
    downlink_timing = DownlinkTiming.RETAINED

    @property
    def downlink_topic(self) -> str:
        return f"emulated-{self.mote}/interval_s/set"

    def configuration(self) -> dict[str, Any]:
        return {"fields": {name: {"topic": self._topic(name), "path": "@"} for name in self.kinds}}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        readings = packet.readings.items()
        return [Publish(self._topic(name), b"%.2f" % value, retain=True) for name, value in readings]

    def read_downlink(self, payload: bytes) -> DeviceSetting:
        return DeviceSetting(int(payload))

    def _topic(self, quantity: str) -> str:
        return f"emulated-{self.mote}/sensor/{self.key(quantity)}/state"


class Tasmota(DeviceFormat):
    PROFILES = ("tasmota", "tasmota_deep_sleep")
    KEYS = {"temperature": "Temperature", "humidity": "Humidity"}  # noqa: RUF012 - a ClassVar in the parent

    def __init__(self, mote: str, number: int, quantities: Sequence[str], profile: str | None) -> None:
        super().__init__(mote, number, quantities, profile)
        self._sleeps = profile == "tasmota_deep_sleep"
        self.downlink_timing = DownlinkTiming.RETAINED if self._sleeps else DownlinkTiming.AT_ONCE

    @property
    def downlink_topic(self) -> str:
        return f"cmnd/emulated-{self.mote}/{'DeepSleepTime' if self._sleeps else 'TelePeriod'}"

    def configuration(self) -> dict[str, Any]:
        return {"topic": f"tele/emulated-{self.mote}/SENSOR", "fields": self.paths("AM2301.")}

    def messages(self, packet: SensorPacket) -> list[Publish]:
        time = packet.time.strftime("%Y-%m-%dT%H:%M:%S")
        body = {"Time": time, "AM2301": self.keyed(packet), "TempUnit": "C"}
        return [json_message(f"tele/emulated-{self.mote}/SENSOR", body)]

    def read_downlink(self, payload: bytes) -> DeviceSetting:
        least_s, most_s = (11, 86_400) if self._sleeps else (10, 3600)
        if not least_s <= (interval_s := int(payload)) <= most_s:
            raise ValueError(f"Tasmota takes {least_s} to {most_s} s")
        return DeviceSetting(interval_s)
