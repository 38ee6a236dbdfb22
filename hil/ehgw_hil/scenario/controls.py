"""A scenario's site again with every mote under one control, on the same radio, harvest and airtime."""

from ehgw.errors import InputError
from ehgw_hil.scenario.configuration import token_power
from ehgw_hil.scenario.loading import changed
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.polling import turns_a_slot
from ehgw_hil.scoring.settings import RIVALS

CONTROLS = ("rule", "command", "none")


def has_a_choice(stage: Stage) -> bool:
    """Whether the controls can be compared, and the scenario says enough of its costs to be fair to each."""
    site = stage.site
    is_priced = bool(site.sense_j.any() or site.report_j.any() or site.listen_w.any())
    return (
        not site.devices and bool(site.network.overhead_j.all()) and (is_priced or not site.commanded.all())
    )


def under_control(stage: Stage, control: str) -> Scenario:
    """Groups give way to `[mote_defaults]`. Raises `InputError`."""
    site, scenario, slot_s = stage.site, stage.scenario, stage.site.network.slot_s
    if site.devices:
        raise InputError(f"{scenario.name}: devices on other stacks cannot be put under {control!r}")
    if control != "command" and not site.network.overhead_j.all():
        raise InputError(f"{scenario.name}: an uplink needs a price: give overhead_j, or a radio's preset")
    turns, unset = turns_a_slot(stage), {"control", "on_change"}
    changes: dict[str, object] = {
        "groups": {},
        "motes": {
            mote: each.model_dump(exclude=unset, exclude_unset=True) for mote, each in scenario.motes.items()
        },
        "mote_defaults.control": control,
        "mote_defaults.on_change": False,
    }
    if control == "command":
        changes |= {"schedule.channels": max(round(turns), 1)} | _to_be_commanded(stage)
    elif control == "rule":
        changes["schedule.uplinks_per_hour"] = turns * 3600 / slot_s
    else:
        changes["firmware.send_every_slots"] = max(round(len(site.motes) / turns), 1)
    return changed(scenario, changes)


def _to_be_commanded(stage: Stage) -> dict[str, object]:
    """A channel gain if there is none, all quantities in each answer, and a sleeping radio if that pays."""
    site, scenario, slot_s = stage.site, stage.scenario, stage.site.network.slot_s
    changes: dict[str, object] = {}
    if scenario.mote_defaults.channel_gain is None and not scenario.radio.preset:
        token = token_power(float(site.network.overhead_j.min()), slot_s)
        changes |= {f"mote_defaults.{key}": value for key, value in token.items()}
    if len(site.quantities) > 1:
        changes["firmware.encoding"] = "json"
    listen_s = RIVALS.poll_listen_s + 4 * scenario.radio.delay_s
    if scenario.firmware.listen_s is None and site.listen_w.max() * (slot_s - listen_s) > site.report_j.max():
        changes["firmware.listen_s"] = listen_s
    return changes
