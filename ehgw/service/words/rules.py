"""What makes a mote send, in words. Times are the site's."""

import math

from ehgw.devices.interval.view import IntervalPhase, IntervalView
from ehgw.gateway.control.timed.rulebook import RuleState
from ehgw.gateway.site import Control
from ehgw.service.status import Status
from ehgw.service.words.numbers import amount, duration

_NOT_CONFIRMED = {
    RuleState.OFFERED: " (not taken up yet)",
    RuleState.OUTDATED: " (it still follows an earlier rule)",
    RuleState.UNKNOWN: " (it follows a rule that is not this gateway's)",
}


def rule_words(status: Status, row: int) -> str:
    site, timed = status.setup.site, status.motes.timed
    if site.commanded[row]:
        return "sends when commanded"
    if int(site.control[row]) == Control.RULE:
        return _rule(status, row)
    if row in timed.devices:
        return _interval(timed.devices[row])
    if site.on_change[row]:
        return "sends by itself when its reading changes"
    spacing_s = timed.spacing_s[row]
    return "sends by itself" + (f", about every {duration(spacing_s)}" if math.isfinite(spacing_s) else "")


def _rule(status: Status, row: int) -> str:
    timed, quantities = status.motes.timed, status.setup.site.quantities
    if (state := RuleState(int(timed.rule_state[row]))) is RuleState.NONE:
        return "has no rule yet"
    moves = [
        amount(threshold, quantity.unit or (quantity.name if len(quantities) > 1 else ""))
        for quantity, threshold in zip(quantities, timed.threshold[:, row], strict=True)
        if math.isfinite(threshold)
    ]
    words = f"sends every {duration(timed.interval_s[row])}"
    if moves:
        change = "off its trend" if (timed.trend[:, row] > 0).any() else "off its last reading"
        words = (
            f"checks every {duration(timed.check_s[row])}; sends when {' or '.join(moves)} {change}, "
            f"or after {duration(timed.interval_s[row])}"
        )
    return words + _NOT_CONFIRMED.get(state, "")


def _interval(view: IntervalView) -> str:
    now = f"sends every {duration(view.measured_s)}" if view.measured_s else "its interval is being measured"
    if view.phase is IntervalPhase.DRY_RUN:
        return f"{now}; " + (
            f"would be set to {duration(view.wanted_s)} (dry run)" if view.wanted_s else "dry run"
        )
    if view.phase is IntervalPhase.GIVEN_UP:
        return f"{now}; it ignores downlinks"
    if view.phase is IntervalPhase.PENDING and view.asked_s:
        return f"{now}; a change to {duration(view.asked_s)} is pending"
    return f"{now}, as the gateway set it" if view.downlinks and view.measured_s else now
