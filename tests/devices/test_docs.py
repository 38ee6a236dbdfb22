import json
import re
import tomllib

from ehgw.devices.catalogue import Profile, Stack
from ehgw.files.config.devices_catalogue import Catalogue
from tests import needs
from tests.devices.interval.steering import first_downlink
from tests.devices.messages import site_of

PAGE = (needs.ROOT / "docs" / "devices.md").read_text("utf-8")
SECOND_BROKER, PORCH, BARN, STACK, PROFILE = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", PAGE, re.S))


def test_the_pages_sites_are_valid():
    assert site_of({}, **SECOND_BROKER).motes == ()
    site = site_of(PORCH["motes"] | BARN["motes"], quantities={"temperature": {}, "humidity": {}})
    assert [device.quantities for device in site.devices.values()] == [
        ("temperature", "humidity"),
        ("temperature",),
    ]


def test_the_pages_stack_and_profile_give_the_bytes_that_it_says():
    own = {"stacks": {"acme": Stack(**STACK)}, "profiles": {"acme": Profile(**PROFILE)}}
    sent = first_downlink({"stack": "acme", "profile": "acme", "topic": "acme/7/up"}, "acme/7/up", **own)
    assert (sent.topic, json.loads(sent.payload)) == ("acme/7/down", {"port": 10, "data": "oQoA"})


def test_the_page_has_a_row_for_every_stack_and_profile_and_marks_the_unconfirmed():
    stacks, profiles = (
        dict(re.findall(r"^\| `(\w+)` (.*)", part, re.M)) for part in PAGE.split("## Setting")
    )
    assert Catalogue().all_stacks().keys() <= stacks.keys()
    for name, profile in Catalogue().all_profiles().items():
        assert ("Unconfirmed" in profiles[name]) != profile.confirmed
