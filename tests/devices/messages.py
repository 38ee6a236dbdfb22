"""Messages in each stack's shape, and sites that read them."""

import json
from datetime import UTC, datetime

from ehgw.devices import DeviceReader
from ehgw.files.config import Config, build_site
from ehgw.files.document import validate
from ehgw.wire.messages import MessageError

UNIX_S = 1.8e9
EUI = "a840410000000001"
CHIRPSTACK = f"application/farm/device/{EUI}/event/up"
TTS = "v3/farm@ttn/devices/barn/up"
BARN = {"stack": "chirpstack", "topic": CHIRPSTACK, "fields": {"value": "object.t"}}


def iso(after_s):
    return datetime.fromtimestamp(UNIX_S + after_s, UTC).isoformat()


def chirpstack(decoded, count=1, at_s=0.0, name="barn", **more):
    info = {"deviceName": name, "devEui": EUI}
    return {"time": iso(at_s), "deviceInfo": info, "fCnt": count, "fPort": 5, "object": decoded} | more


def tts(decoded, count=1, at_s=0.0):
    uplink = {"f_port": 5, "decoded_payload": decoded} | ({"f_cnt": count} if count else {})
    return {"end_device_ids": {"device_id": "barn"}, "received_at": iso(at_s), "uplink_message": uplink}


def encoded(payload):
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()


def site_of(motes, **settings):
    settings = {"site": "test", "schedule": {"slot_s": 60}, "motes": motes} | settings
    return build_site(validate(Config, settings, "ehgw.toml"), None)


class Ear:
    """A reader of these motes, which counts what it drops."""

    def __init__(self, motes, **settings):
        self.site, self.drops = site_of(motes, **settings), []
        self.reader = DeviceReader(self.site.devices, self.site.network.slot_s, self.site.speedup)

    def hear(self, topic, payload, at_s=0.0, retained=False, broker=None):
        site_s = at_s * self.site.speedup
        try:
            return self.reader.read(topic, encoded(payload), retained, site_s, UNIX_S + at_s, broker)
        except MessageError as error:
            self.drops.append(error.reason.value)
            return []

    def values(self, *message, **options):
        """What it reads, by mote."""
        return {
            self.site.motes[each.row]: each.values for each in self.hear(*message, **options) if each.values
        }

    @property
    def faults(self):
        return {fault.kind.value: fault for fault in self.reader.faults}
