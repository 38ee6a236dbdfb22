"""The tuned numbers of pacing. A span is the site's mean time between one mote's uplinks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PacingSettings:
    """A number whose name has no unit is a ratio."""

    # How readings move
    exponent: float = 1.4
    """Crossings fall as threshold^−exponent. A random walk has 2, and a ramp or a train of jumps 1."""
    least_span_slots: float = 10.0
    memory_spans: float = 120.0
    """The memory of a mote's activity. It is long, so that a storm gets more uplinks than a calm."""
    least_memory_uplinks: float = 5.0
    """However seldom a mote sends, it remembers so many of its uplinks."""
    model_spans: float = 20.0
    """A fitted model weighs as much as watching for this long."""
    model_scale: float = 0.7
    """Real changes have heavy tails, so they cross less often than their variance suggests."""
    pooled_spans: float = 2.0
    """The weight of the site's mean activity in each mote's own."""
    most_surprise: float = 30.0
    """A timer's change counts up to so many times the usual, so that one glitch does not last for days."""
    trend_uplinks: float = 60.0
    """The memory of a mote's trend."""
    pooled_trend_uplinks: float = 30.0
    """The weight of the site's trend in each mote's own."""
    most_trend: float = 0.95
    """A trend of 1 overshoots at every turn."""

    # Airtime
    default_rate: float = 0.1
    """Uplinks a slot for a mote that nothing else limits or asks more of."""
    budget_share: float = 0.99
    """The share of the budget that is aimed at."""
    debt_spans: float = 80.0
    """The site slows by e for each so many spans of budget that it is ahead, and speeds up when behind."""
    free_debt_spans: float = 3.0
    deep_debt_spans: float = 10.0
    """Past the free debt it also slows by e for each so many."""
    debt_range_spans: tuple[float, float] = (-10.0, 30.0)
    """What is saved in a calm is not spent in one rush, nor a flood repaid for ever."""
    timer_error: float = 3.0
    """A timer leaves so many times the squared error of a threshold at the same rate."""
    weak_battery: float = 0.4
    """Below this level an uplink costs more, in inverse proportion to the level."""
    weakest_battery: float = 0.04

    # Energy
    reserve_uplinks: float = 8.0
    """Kept in the store for a burst of crossings and the first dull day; at most `reserve_share` of it."""
    reserve_share: float = 0.25
    least_harvest_share: float = 0.35
    savings_slots: float = 600.0
    """Even before a night a mote may spend that share of its mean harvest, and its store over so long."""
    low_reserves: float = 1.3
    least_low: float = 0.4
    """Below so many reserves the pace falls with the store, down to this share."""
    full_from: float = 0.5
    """From this share of its capacity a store may spill, and hides what else it could have harvested."""
    full_boost: float = 2.0
    """So a full store spends this many times its pace on top."""

    # The rule
    heartbeat_gaps: float = 4.0
    """A rule's interval, in expected gaps between crossings. It bounds the time to notice a death."""
    poor_heartbeat_gaps: float = 2.5
    """The same for a mote that is short of energy, whose gaps are long and whose store must be watched."""
    longest_s: float = 86_400.0
    """The longest interval where the owner gives none."""
    least_check_share: float = 1 / 32
    """Of the expected gap. Even free checks gain nothing beyond it."""

    # New rules
    regret_uplinks: float = 0.15
    """A new rule goes out when Σ (log of wanted / offered threshold)² over the uplinks reaches this."""
    deadband: float = 0.08
    """A logarithm. A smaller mismatch is never worth a downlink."""
    trend_regret: float = 0.6
    """A trend that is off by 1 is as bad as a threshold that is off by this logarithm."""
    rules_an_uplink: float = 0.09
    """The more the site is ahead of this share, the more regret a new rule needs."""
    rules_in_hand: float = 0.3
    """For each so many rules a mote that it is ahead, by a factor of e."""
    first_rules: float = 3.0
    """For each mote, while its activity is being learnt."""

    # Tolerance
    first_reach: float = 0.55
    """A rule mote's largest std as a share of its threshold, until it is measured. It is on the safe side."""
    reach_range: tuple[float, float] = (0.35, 2.0)
    reach_step: float = 0.3
    """How fast the logarithm of that share rises in a span of larger error bars."""
    above_reach: float = 0.03
    """The share of slots in which the error bar may be larger."""
    growth_rates: tuple[float, float] = (0.04, 0.3)
    """How fast a timer's growth of variance follows a lower and a higher measurement, for each uplink."""
    least_room: float = 0.25
    """Of tolerance². Where a sensor's noise leaves less, a faster timer would gain nothing."""

    # Work
    plans_a_span: float = 4.0
    """How often the prices are found again."""


PACING = PacingSettings()
