"""Class A devices behind ChirpStack and The Things Stack."""

import base64
import json
import uuid
from typing import Any, ClassVar

from ehgw.wire.messages import Publish
from ehgw_hil.stacks.format import DeviceFormat, DeviceSetting, DownlinkTiming, SensorPacket, json_message
from ehgw_hil.stacks.vendors import VENDORS, Vendor

_APPLICATION = str(uuid.UUID(int=1, version=4))


class _LoRaWanDevice(DeviceFormat):
    PROFILES = tuple(VENDORS)
    DECODED: ClassVar[str]
    """Where the codec's output stands."""
    downlink_timing = DownlinkTiming.AFTER_UPLINK

    @property
    def vendor(self) -> Vendor:
        return VENDORS[self.profile or self.PROFILES[0]]

    @property
    def eui(self) -> str:
        return f"{self.vendor.eui_prefix}{self.number:0{16 - len(self.vendor.eui_prefix)}x}"

    def key(self, quantity: str) -> str:
        return self.vendor.keys.get(self.kinds[quantity], self.kinds[quantity])

    def _configuration(self, topic: str) -> dict[str, Any]:
        vendor = self.vendor
        fields = {name: {"path": vendor.path.format(key=self.key(name))} for name in self.kinds}
        fields = {
            name: each | {"path": f"{self.DECODED}.{each['path']}"}
            for name, each in (fields | dict(vendor.battery_field)).items()
        }
        return {"topic": topic, "profile": self.profile or self.PROFILES[0], "fields": fields}

    def _decoded(self, packet: SensorPacket) -> dict[str, Any]:
        return self.vendor.wrap(self.keyed(packet)) | self.vendor.battery(packet)

    def _setting(self, port: int, data: str) -> DeviceSetting:
        return DeviceSetting(self.vendor.interval_s(port, base64.b64decode(data, validate=True)))


class ChirpStack(_LoRaWanDevice):
    DECODED = "object"

    @property
    def downlink_topic(self) -> str:
        return f"{self._device}/command/down"

    def configuration(self) -> dict[str, Any]:
        return self._configuration(f"{self._device}/event/up")

    def messages(self, packet: SensorPacket) -> list[Publish]:
        event = {
            "deduplicationId": str(uuid.uuid5(uuid.NAMESPACE_OID, f"{self.eui} {packet.unix_s}")),
            "time": packet.time.isoformat(),
            "deviceInfo": {
                "applicationId": _APPLICATION,
                "deviceProfileName": self.vendor.model,
                "deviceName": self.mote,
                "devEui": self.eui,
            },
            "fCnt": packet.counter,
            "fPort": self.vendor.up_port,
            "object": self._decoded(packet),
            "rxInfo": [{"gatewayId": "0016c001f0000001", "rssi": -97, "snr": 6.5}],
        }
        return [json_message(f"{self._device}/event/up", event)]

    def read_downlink(self, payload: bytes) -> DeviceSetting:
        body = json.loads(payload)
        if body["devEui"] != self.eui:
            raise ValueError("devEui is not the topic's")
        return self._setting(body["fPort"], body["data"])

    @property
    def _device(self) -> str:
        return f"application/{_APPLICATION}/device/{self.eui}"


class ThingsStack(_LoRaWanDevice):
    DECODED = "uplink_message.decoded_payload"

    @property
    def downlink_topic(self) -> str:
        return f"{self._device}/down/push"

    def configuration(self) -> dict[str, Any]:
        return self._configuration(f"{self._device}/up")

    def messages(self, packet: SensorPacket) -> list[Publish]:
        uplink = {"f_port": self.vendor.up_port, "decoded_payload": self._decoded(packet)}
        event = {
            "end_device_ids": {
                "device_id": self.mote,
                "application_ids": {"application_id": "emulated"},
                "dev_eui": self.eui.upper(),
            },
            "received_at": packet.time.strftime("%Y-%m-%dT%H:%M:%S.%f000Z"),
            "uplink_message": uplink | ({"f_cnt": packet.counter} if packet.counter else {}),
        }
        return [json_message(f"{self._device}/up", event)]

    def read_downlink(self, payload: bytes) -> DeviceSetting:
        [downlink] = json.loads(payload)["downlinks"]
        return self._setting(downlink["f_port"], downlink["frm_payload"])

    @property
    def _device(self) -> str:
        return f"v3/emulated@ttn/devices/{self.mote}"
