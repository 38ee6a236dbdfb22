"""The site's readings, batteries, airtime and savings: figures for programs, and words for people."""

import numpy as np

from ehgw.devices.interval.view import IntervalPhase
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.site import Control, Quantity
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.facts.readings import LatestReadings
from ehgw.service.http.api.document import Document
from ehgw.service.status import Status
from ehgw.service.words.energy import energy_text
from ehgw.service.words.numbers import amount, duration, joules, short, with_error
from ehgw.service.words.text import some

_NAMED = 3
_HOURS_A_DAY = 24


def quantities(status: Status, readings: LatestReadings) -> list[Document]:
    return [
        {
            "name": quantity.name,
            "unit": quantity.unit,
            "tolerance": quantity.tolerance,
            "distortion": readings.distortion[place],
            "range": _range(quantity, place, readings),
            "refit": _refit(status, quantity),
        }
        for place, quantity in enumerate(status.setup.site.quantities)
    ]


def batteries(status: Status, levels: EnergyLevels) -> Document:
    def named(row: int) -> str:
        return f"{status.setup.site.names[row]} ({energy_text(status, levels, row)})"

    known = np.flatnonzero(levels.is_battery | status.motes.reported)
    emptiest = known[np.lexsort((levels.stored_j[known], levels.level[known]))]
    low = emptiest[levels.low[emptiest]]
    if len(low):
        headline, words = f"{len(low):,} low", some([named(row) for row in low[:_NAMED]], len(low))
    elif len(known):
        headline, words = "none low", f"the emptiest is {named(emptiest[0])}"
    else:
        headline, words = None, "no mote has reported its energy"
    return {"known": len(known), "low": len(low), "headline": headline, "words": words}


def airtime(status: Status) -> Document:
    """The budget is for rule and interval motes alone."""
    timed, budget = status.motes.timed, status.setup.site.uplinks_per_hour
    used, packets = timed.used_per_hour, float(np.nansum(timed.uplinks_per_hour))
    headline, words = f"{short(packets, 2)} packets an hour", "no budget is set"
    if budget:
        headline = f"{used / budget:.0%} of the budget"
        words = f"{short(used)} of {budget:g} uplinks an hour, lately"
    figures = {"used_per_hour": used, "budget_per_hour": budget, "packets_per_hour": packets}
    return {**figures, "headline": headline if packets else None, "words": words}


def savings(status: Status) -> Document:
    """Against one fixed timer for all motes that would give the same error."""
    timed = status.motes.timed
    ours, timers = _HOURS_A_DAY * timed.sent_per_hour, _HOURS_A_DAY * timed.timer_per_hour
    would = [
        view.saved_per_day or 0.0 for view in timed.devices.values() if view.phase is IntervalPhase.DRY_RUN
    ]
    headline, words = None, "it takes some readings to tell"
    if (status.setup.site.control == Control.NONE).all():
        headline, words = "nothing yet", "the gateway sets no mote's pace"
    elif timers > 0:
        share, saved_j = 1 - ours / timers, timed.saved_j_per_day
        headline = f"{abs(share):.0%} {'fewer' if share >= 0 else 'more'} packets"
        words = f"{short(ours, 2)} a day, not {short(timers, 2)}, for the same error"
        if abs(saved_j) > 0:
            words += f"; {'saves' if saved_j > 0 else 'costs'} {joules(abs(saved_j))} a day"
    if sum(would) > 0:
        words += f"; the dry run would save {short(sum(would), 2)} packets a day"
    figures = {
        "packets_per_day": ours,
        "timer_packets_per_day": timers,
        "saved_j_per_day": timed.saved_j_per_day,
    }
    return {**figures, "headline": headline, "words": words}


def _refit(status: Status, quantity: Quantity) -> Document | None:
    if not (refit := status.refits.get(quantity.name)):
        return None
    of = f" for {quantity.name}" if status.setup.site.names_quantities else ""
    age = duration(max(status.unix_s - refit.unix_s, 0.0))
    before, after = (amount(each, quantity.unit) for each in (refit.old_rmse, refit.rmse))
    words = f"refitted{of} {age} ago, which cut the held-out error from {before} to {after}"
    return {"time": iso_time(refit.unix_s), "rmse": refit.rmse, "old_rmse": refit.old_rmse, "words": words}


def _range(quantity: Quantity, place: int, readings: LatestReadings) -> Document | None:
    values, std = readings.value[place, readings.measured[place]], readings.typical_std(place)
    if not len(values):
        return None
    (low, error), (high, _) = with_error(values.min(), std), with_error(values.max(), std)
    words = f"{low if low == high else f'{low} to {high}'} {quantity.unit}".rstrip()
    return {"low": values.min(), "high": values.max(), "std": std, "std_text": error, "words": words}
