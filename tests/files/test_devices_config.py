import re

import pytest

from ehgw.devices import DeviceReader
from ehgw.errors import InputError
from ehgw.files.config import Config, build_site, load_config
from ehgw.files.config.devices_catalogue import Catalogue
from tests.devices.interval.steering import first_downlink
from tests.devices.messages import BARN, site_of

SET = BARN | {"control": "interval", "profile": "mclimate"}


@pytest.mark.parametrize(
    ("mote", "message"),
    [
        (BARN | {"stack": "chripstack"}, "stack: 'chripstack' is unknown; did you mean chirpstack?"),
        (BARN | {"profile": "acme"}, "profile: 'acme' is unknown; there are: decentlab, dragino"),
        (BARN | {"broker": "ttn"}, "broker: 'ttn' is unknown"),
        (BARN | {"topic": "a/#/b"}, "topic: + and # each stand for a whole level"),
        (BARN | {"topic": "a\x1b"}, "topic: should be a topic with no control characters"),
        (BARN | {"fields": {"value": "DS18B20-1.t"}}, "quote a key that is not a plain name"),
        (BARN | {"fields": {"voltage": "v"}}, "fields: 'voltage' is unknown; did you mean voltage_v?"),
        (BARN | {"match": {"a": {"b": 1}}}, "match.a: should be text, a number, true or false; quote a path"),
        (BARN | {"battery_v": [3.6, 3.0]}, "battery_v: should be the volts of an empty and of a full"),
        ({"fields": {"value": {"topic": "a"}, "seq": "n"}}, "fields.seq.topic: missing"),
        ({"stack": "tts", "control": "none"}, "topic: missing; stack goes with it"),
        ({"control": "interval"}, "topic: missing"),
        (BARN | {"control": "interval"}, "profile: missing"),
        (SET | {"stack": "rtl_433"}, "control: a device on rtl_433 cannot be told"),
        (SET | {"stack": "tasmota"}, "stack: should be one that carries this profile's bytes"),
        (SET | {"topic": "barn"}, "topic: is not a device's topic on ChirpStack"),
        (SET | {"max_interval_s": 100}, "max_interval_s: leaves no interval that its profile can set"),
    ],
)
def test_a_mistake_is_named_with_its_key(mote, message):
    with pytest.raises(InputError, match=rf"motes\.barn\..*{re.escape(message)}"):
        site_of({"barn": mote})


def test_two_probes_of_one_device_cannot_both_set_its_interval():
    with pytest.raises(InputError, match=r"motes\.b\.control: a sets this device's interval already"):
        site_of({"a": SET, "b": SET | {"fields": {"value": "object.probe"}}})


def test_defaults_serve_every_device():
    site = site_of({"barn": {"topic": BARN["topic"]}}, mote_defaults={"stack": "chirpstack", "dry_run": True})
    assert (site.devices[0].stack_name, site.devices[0].dry_run) == ("chirpstack", True)


def test_the_unconfirmed_profiles_are_marked():
    profiles = Catalogue().all_profiles()
    assert {name for name in profiles if not profiles[name].confirmed} == {
        "decentlab",
        "elsys",
        "esphome",
        "sensecap",
    }


def own_site(folder, profile):
    for kind, text in {
        "stacks": "title = 'Acme'\ntopic = 'acme/(?P<id>.+)/up'\nfields.seq = 'n'",
        "profiles": profile,
    }.items():
        (folder / kind).mkdir()
        (folder / kind / "acme.toml").write_text(text)
    mote = "stack = 'acme'\nprofile = 'acme'\ncontrol = 'interval'\ntopic = 'acme/7/up'"
    (folder / "ehgw.toml").write_text(f"site = 's'\n[schedule]\nslot_s = 60\n[motes.a]\n{mote}")
    return load_config(folder / "ehgw.toml")


def test_files_beside_the_configuration_add_a_stack_and_a_profile_which_a_recording_keeps(tmp_path):
    limits = "min_interval_s = 60\nmax_interval_s = 6000\nunit_s = 60\n"
    setup = own_site(
        tmp_path, limits + "downlink = { topic = 'acme/{id}/down', payload = { min = '{interval}' } }"
    )
    recorded = Config.model_validate_json(setup.config.model_dump_json())
    reader = DeviceReader(build_site(recorded, None).devices)
    assert reader.read("acme/7/up", b'{"value": 1, "n": 4}', False, 0, 0)[0].seq == 4
    mote = {"stack": "acme", "profile": "acme", "topic": "acme/7/up"}
    sent = first_downlink(mote, "acme/7/up", stacks=recorded.stacks, profiles=recorded.profiles)
    assert (sent.topic, sent.payload) == ("acme/7/down", b'{"min":10}')


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("bytes = { width = 1 }", "does not fit in 1 bytes"),
        ("downlink = { topic = 'a/{id.x}', payload = '' }", "only plain names in braces"),
        ("downlink = { topic = 'a/#', payload = '' }", "no \\+ or #"),
    ],
)
def test_a_mistake_in_such_a_file_is_named_with_the_file(tmp_path, rest, message):
    with pytest.raises(InputError, match=rf"profiles/acme\.toml: .*{message}"):
        own_site(tmp_path, f"min_interval_s = 60\nmax_interval_s = 6000\n{rest}")
