"""The tuned numbers with which the gateway follows motes that time themselves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimedSettings:
    """A number whose name has no unit is a ratio."""

    most_rounds: int = 4
    """Of one mote's packets in a slot, only the last so many are followed. All are fused and counted."""
    most_rules_a_slot: int = 500
    """Bounds a large site's first burst. The most urgent go first."""
    first_gaps: int = 1
    """Until so many gaps between uplinks have been seen, nothing is known of a mote's harvest."""
    pending_regret: float = 2.0
    """An offer that has not been taken up needs so many times the usual regret to be replaced."""
    unheeded_uplinks: int = 6
    """A mote that follows no rule after so many uplinks counts as one that cannot be steered."""

    # Loss
    loss_uplinks: float = 100.0
    """The memory of a mote's loss."""
    pooled_loss_uplinks: float = 20.0
    """The weight of the site's loss in each mote's own."""
    most_lost: int = 8
    """In a row. A longer run is an outage, which says nothing of the link."""

    # When a mote is overdue
    clock_error: float = 0.03
    """A sleeping mote's RC oscillator may run this slow."""
    grace_slots: float = 1.5
    """For transit, and for a packet that just misses a slot."""
    false_alarms: float = 0.02
    """The accepted chance that lost packets alone make a mote overdue."""
    spacings: float = 2.5
    """A device is overdue after so many usual spacings, so never for one lost packet."""
    longest_gaps: float = 1.5
    """An irregular one may also be silent for so many times its longest recent gap."""
    spacing_uplinks: float = 10.0
    """The memory of the usual spacing."""
    longest_uplinks: float = 200.0
    """The memory of the longest gap."""
    unknown_s: float = 86_400.0
    """The silence allowed to a mote whose spacing is not yet known."""
    on_change_s: float = 2 * 86_400.0
    """The least allowed to one that sends only on a change, unless `max_interval_s` says otherwise."""

    # What silence says
    least_confidence: float = 0.4
    """Silence says nothing once the chance that no uplink was lost is below this."""

    # The operator's figures
    rate_slots: float = 300.0
    """The memory of the uplink rates, unless an hour is longer."""
    unmet_share: float = 0.1
    """A tolerance counts as missed from this share of the recent slots."""
    unmet_spans: float = 10.0
    """What recent means."""
    unmet_margin: float = 1.05
    """An error bar may touch its tolerance just before an uplink."""


TIMED = TimedSettings()
