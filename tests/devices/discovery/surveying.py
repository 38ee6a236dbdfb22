"""From messages to a configuration, and from both to readings."""

import tomllib

from ehgw.cli.views.discovered_config import head, tables, target_for
from ehgw.devices.discovery import Surveyor
from ehgw.files.config import Mqtt
from ehgw.files.config.devices_catalogue import Catalogue
from tests.devices.messages import Ear, encoded


def configuration(messages):
    surveyor = Surveyor(Catalogue().all_stacks(), Catalogue().all_profiles())
    for topic, payload in messages:
        surveyor.hear(topic, encoded(payload))
    found = surveyor.devices()
    return "\n".join([*head("test", Mqtt(), 60, 8787), *tables(found, target_for(None, found, (), None))])


def readings(*messages):
    """What each discovered mote then reads from the same messages, with its battery, to two decimals."""
    settings = tomllib.loads(configuration(messages))
    if "motes" not in settings:
        return {}
    ear, read = Ear(**settings), {mote: {} for mote in settings["motes"]}
    for topic, payload in messages:
        for each in ear.hear(topic, payload):
            values = each.values | {"V": each.voltage_v, "%": each.battery_percent}
            read[ear.site.motes[each.row]] |= {key: round(v, 2) for key, v in values.items() if v is not None}
    return read
