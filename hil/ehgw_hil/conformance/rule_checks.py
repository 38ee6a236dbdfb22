"""What the protocol asks of a mote that follows a rule."""

from collections.abc import Callable

from ehgw_hil.conformance.checks import Breaches, NotSeenError, rising_harvest, rising_seq
from ehgw_hil.conformance.rule_transcript import Gap, RuleProbe, RuleTranscript
from ehgw_hil.conformance.settings import RULE_EXAM

_ORDINARY = (RuleProbe.TIMER, RuleProbe.WIDE, RuleProbe.ZERO, RuleProbe.TREND)
_STOOD_STILL = "its reading stood still; warm the sensor during the check"


def _gaps(transcript: RuleTranscript, *probes: RuleProbe) -> list[Gap]:
    if found := [gap for gap in transcript.gaps() if gap.probe in probes]:
        return found
    raise NotSeenError("the check did not get this far")


def _taken_up(transcript: RuleTranscript, *probes: RuleProbe) -> Breaches:
    offered = [probe for probe in probes if probe in transcript.offers]
    if not offered:
        raise NotSeenError("the check did not get this far")
    for probe in offered:
        if not transcript.times_named(probe):
            wanted, named = transcript.offers[probe].id, transcript.uplinks[-1].rule
            yield f'no uplink said "rule": {wanted} after {probe}; the last one said {named}'


def _sends(transcript: RuleTranscript) -> Breaches:
    if not transcript.heard and not transcript.bad_uplinks:
        yield f"no uplink in {transcript.patience_s:g} s; reset the board, and check its site and id"


def _valid_uplinks(transcript: RuleTranscript) -> Breaches:
    if not transcript.heard and not transcript.bad_uplinks:
        raise NotSeenError("no uplink came")
    yield from transcript.bad_uplinks


def _keeps_interval(transcript: RuleTranscript) -> Breaches:
    is_under_our_rule = transcript.offers and transcript.times_named(RuleProbe.TIMER)
    if transcript.fell_silent and is_under_our_rule and RuleProbe.CUT_OFF not in transcript.offers:
        yield f"no uplink in {transcript.patience_s:g} s, long after interval_s"
    for gap in _gaps(transcript, *RuleProbe):
        if gap.length_s > gap.rule.interval_s + gap.rule.check_s / 2:
            yield f"{gap.length_s:.3g} s between uplinks, where interval_s was {gap.rule.interval_s:g}"


def _needless(gaps: list[Gap]) -> Breaches:
    for gap in gaps:
        if gap.is_early and not gap.is_news:
            timing = f"after {gap.length_s:.3g} s of an interval of {gap.rule.interval_s:g}"
            yield f"it sent a reading within the threshold {timing}, under {gap.probe}"


def _keeps_quiet(transcript: RuleTranscript) -> Breaches:
    return _needless(_gaps(transcript, RuleProbe.TIMER, RuleProbe.WIDE, RuleProbe.ZERO))


def _sends_news(transcript: RuleTranscript) -> Breaches:
    """One late piece of news may have come about just then. Several in a row did not."""
    news = [gap for gap in _gaps(transcript, RuleProbe.ZERO) if gap.is_news]
    if any(gap.is_early for gap in news):
        return
    if len(news) < RULE_EXAM.least_news:
        raise NotSeenError(_STOOD_STILL)
    yield f"its reading changed in {len(news)} intervals under {RuleProbe.ZERO}, and it waited each one out"


def _keeps_checks(transcript: RuleTranscript) -> Breaches:
    early = [gap for gap in _gaps(transcript, RuleProbe.ZERO) if gap.is_early and gap.is_news]
    if not early:
        raise NotSeenError("it sent no news")
    for gap in early:
        if gap.length_s < gap.rule.check_s / 2:
            yield f"{gap.length_s:.3g} s between uplinks, where check_s was {gap.rule.check_s:g}"


def _carries_trend(transcript: RuleTranscript) -> Breaches:
    gaps = _gaps(transcript, RuleProbe.TREND)
    if not any(gap.is_news for gap in _gaps(transcript, RuleProbe.ZERO)):
        raise NotSeenError(_STOOD_STILL)
    if any(_keeps_quiet(transcript)) or any(gap.length_s < gap.rule.check_s / 2 for gap in gaps):
        raise NotSeenError("it gets simpler rules wrong")
    yield from _needless(gaps)


def _ignores_cut_off(transcript: RuleTranscript) -> Breaches:
    if RuleProbe.CUT_OFF not in transcript.offers:
        raise NotSeenError("the check did not get this far")
    if transcript.times_named(RuleProbe.CUT_OFF):
        yield f"it took up {RuleProbe.CUT_OFF}"
    if RuleProbe.AFTER_CUT_OFF not in transcript.offers:
        yield f"it fell silent after {RuleProbe.CUT_OFF}"
    yield from _taken_up(transcript, RuleProbe.AFTER_CUT_OFF)


RULE_CHECKS: dict[str, Callable[[RuleTranscript], Breaches]] = {
    "sends uplinks": _sends,
    "writes valid uplinks": _valid_uplinks,
    "raises seq within a boot": lambda transcript: rising_seq(transcript.uplinks),
    "never lowers harvested_j": lambda transcript: rising_harvest(transcript.uplinks),
    "takes up a rule, and names it": lambda transcript: _taken_up(transcript, *_ORDINARY),
    "sends when the interval is over": _keeps_interval,
    "keeps quiet within the threshold": _keeps_quiet,
    "sends when the threshold is crossed": _sends_news,
    "looks only every check_s": _keeps_checks,
    "carries a trend on": _carries_trend,
    "ignores unknown fields": lambda transcript: _taken_up(transcript, RuleProbe.EXTENDED),
    "ignores a cut-off rule, and goes on": _ignores_cut_off,
    "takes rule ids beyond 32 bits": lambda transcript: _taken_up(transcript, RuleProbe.WIDE_ID),
}
