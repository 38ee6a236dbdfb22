"""The tuned numbers of the harvest forecast. They were chosen on generated problems and recorded light."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HarvestSettings:
    """A number whose name has no unit is a ratio."""

    # The rate by the time of day
    hour_memory_days: int = 4
    hour_memory_slots: int = 64
    """Each hour of the day remembers the longer of the two, which averages out a cloudy day."""
    longest_report_slots: int = 32
    """A report weighs no more than this: after a long silence it mostly shows that the store was full."""
    first_guess_hours: float = 1 / 32
    """A new hour starts from the mote's mean, which weighs this much and at most one report."""
    unseen_hour_share: float = 0.5
    """The share of its mean that a mote expects in an hour that it has not lived through. It may be night."""

    # The running moments
    most_rate_over_mean: float = 1000.0
    """A rate counts for at most so many times the mean, so that one false report does not last for months."""
    nearly_full_share: float = 0.95
    """A store counts as full from this share of its capacity or peak, since reports lag."""
    hidden_harvest_factor: float = 3.0
    """A store of unknown capacity that may be full has its arrivals counted so many times."""
    young_slots: int = 64
    """Until the site has this much history, each mote's forecast leans on that of the others."""
    borrowed_slots: int = 3
    """The weight of the others' variance in a young mote's own."""

    # The forecast
    fresh_slots: int = 8
    fresh_days: float = 1 / 288
    """A forecast stands for the shorter of the two, in which it can hardly change."""
    farthest_slots: int = 256
    farthest_days: int = 2
    """A forecast reaches the longer of the two, so always past a night. The moments remember as far back."""
    planned_share: float = 0.92
    """The share of the expected harvest that is planned with, which builds a reserve."""
    burst_margin_deviations: float = 0.07
    """Taken off the expected harvest. It is small because others can stand in for one mote that runs dry."""
    weather_weight: float = 3.0
    """A site whose harvest has a squared coefficient of variation of one over this counts on half a day's."""


HARVEST = HarvestSettings()
