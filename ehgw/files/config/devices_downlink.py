"""Checks, before the gateway starts, that a device's interval can be set as it is configured."""

from ehgw.devices.catalogue import DOWNLINK_NAMES, DownlinkTemplate, Profile, Stack
from ehgw.devices.filters import has_wildcard
from ehgw.errors import InputError


def checked_downlink(
    stack: Stack | None,
    profile: Profile | None,
    topic: str,
    downlink_topic: str | None,
    f_port: int | None,
    interval_s: tuple[float, float],
) -> DownlinkTemplate:
    """A template that can always be filled in. Raises `InputError`, which begins with the mote's key."""
    if stack and not (stack.downlink or stack.profile or (profile and profile.downlink)):
        raise InputError(f'control: a device on {stack.title} cannot be told its interval; use "none"')
    if not profile:
        raise InputError('profile: missing; control = "interval" needs to know how the device is told')
    if not (template := profile.downlink or (stack.downlink if stack else None)):
        raise InputError("stack: should be one that carries this profile's bytes, such as chirpstack or tts")
    _check_limits(profile, *interval_s)
    if downlink_topic:
        if has_wildcard(downlink_topic):
            raise InputError("downlink_topic: should be one topic, with no + or #")
        template = template.model_copy(update={"topic": downlink_topic.replace("{", "{{").replace("}", "}}")})
    named = set(template.names())
    if "data" in named and not profile.bytes:
        raise InputError("profile: has no [bytes] for the downlink's {data}")
    if "f_port" in named and not (f_port or profile.f_port):
        raise InputError("f_port: missing, here and in the profile")
    groups = stack.groups(topic) if stack else None
    if unknown := sorted(named - {*DOWNLINK_NAMES, *(groups or ())}):
        if stack and groups is None:
            raise InputError(f"topic: is not a device's topic on {stack.title}, so a downlink has no address")
        raise InputError(f"stack: should be one whose topics give the downlink its {{{unknown[0]}}}")
    return template


def _check_limits(profile: Profile, least_s: float, most_s: float) -> None:
    shortest_s, longest_s = profile.within(least_s, most_s)
    if shortest_s > longest_s and least_s <= most_s:
        key = "min_interval_s" if least_s > profile.max_interval_s else "max_interval_s"
        raise InputError(
            f"{key}: leaves no interval that its profile can set, which are from {profile.min_interval_s:g} "
            f"to {profile.max_interval_s:.0f} s in steps of {profile.unit_s:g} s"
        )
