"""How bought devices speak on MQTT, written from each stack's documents and apart from the gateway."""

from collections.abc import Sequence

from ehgw.errors import InputError
from ehgw_hil.stacks.format import DeviceFormat
from ehgw_hil.stacks.lorawan import ChirpStack, ThingsStack
from ehgw_hil.stacks.one_way import Rtl433, Statestream, Theengs
from ehgw_hil.stacks.settable import EspHome, Tasmota, Zigbee2Mqtt

FORMATS: dict[str, type[DeviceFormat]] = {
    "chirpstack": ChirpStack,
    "tts": ThingsStack,
    "zigbee2mqtt": Zigbee2Mqtt,
    "esphome": EspHome,
    "tasmota": Tasmota,
    "rtl_433": Rtl433,
    "theengs": Theengs,
    "ha_statestream": Statestream,
}


def device_format(
    stack: str, profile: str | None, mote: str, number: int, quantities: Sequence[str]
) -> DeviceFormat:
    """The format of the site's `number`th mote. Raises `InputError` for what is not emulated."""
    if stack not in FORMATS:
        raise InputError(f"stack: {stack!r} is not emulated; these are: {', '.join(FORMATS)}")
    kind = FORMATS[stack]
    if profile is not None and profile not in kind.PROFILES:
        known = f"these are: {', '.join(kind.PROFILES)}" if kind.PROFILES else "none is"
        raise InputError(f"profile: {profile!r} is not emulated on {stack}; {known}")
    return kind(mote, number, quantities, profile)
