"""A mote's store or battery in words."""

import math

from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.status import Status
from ehgw.service.words.numbers import duration, joules, short

_DAY_S = 86_400
_MONTH_DAYS = 30
_FORESEEN_DAYS = 730
"""A trend says little about what lies further off."""


def energy_text(status: Status, levels: EnergyLevels, row: int) -> str | None:
    """What the mote reported: joules, a percent or volts."""
    if not levels.is_battery[row]:
        return joules(levels.stored_j[row]) if status.motes.reported[row] else None
    percent = status.motes.battery_percent[row]
    return f"{status.motes.voltage_v[row]:.2f} V" if math.isnan(percent) else f"{percent:.0f}%"


def energy_words(status: Status, levels: EnergyLevels, row: int) -> str | None:
    """The same with a store's capacity, or a battery's level and trend."""
    views, text = status.motes, energy_text(status, levels, row)
    if text is None:
        return None
    if levels.is_battery[row]:
        rough = f", about {levels.level[row]:.0%}" if math.isnan(views.battery_percent[row]) else ""
        return ", ".join(filter(None, (text + rough, trend_words(status, levels, row))))
    capacity_j, needed_j = status.setup.site.network.capacity_j[row], views.needed_j[row]
    capacity = f" of {joules(capacity_j)}" if math.isfinite(capacity_j) else ""
    return (
        text + capacity + (f"; a reading needs {joules(needed_j)}" if levels.empty[row] and needed_j else "")
    )


def trend_words(status: Status, levels: EnergyLevels, row: int) -> str | None:
    per_day, days_left = status.motes.battery_trend_per_day[row], levels.days_left[row]
    if math.isnan(per_day):
        return None
    points = 100 * _MONTH_DAYS * per_day
    if abs(points) < 0.5:
        return "steady"
    end = f", empty in about {duration(days_left * _DAY_S)}" if days_left < _FORESEEN_DAYS else ""
    return f"{'rising' if points > 0 else 'falling'} {short(abs(points), 2)}% a month{end}"
