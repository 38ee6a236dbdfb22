"""The C library follows a rule as docs/protocol.md defines it, here in exact fractions."""

import json
import random
from decimal import Decimal
from fractions import Fraction

import pytest

from tests import needs
from tests.hil.firmware.driver import REFUSED, ask, build, compiler, newlib

pytestmark = compiler

NO_REPORT = [-1] * 8
BOOT = ("boot", 10_000, 1, "-", -3)
RULE = b'{"id":7,"check_s":300,"interval_s":7200,"threshold":0.25,"trend":0.5}'


def uplink(now_ms, report=NO_REPORT, capacity=400):
    return ("uplink", now_ms, capacity, *report)


def read(answer):
    return json.loads(bytes.fromhex(answer), parse_float=Decimal)


def under(rule, *requests, boot=BOOT):
    """A mote that took up the rule with an uplink of 21.000 at time 0."""
    readings = [21_000] * boot[2]
    return [boot, ("rule", json.dumps(rule).encode()), ("check", 0, *readings), uplink(0), *requests]


def random_life(rng):
    """Requests for a mote's checks and uplinks, and whether each check is due by the protocol's formula."""
    exponent, now_ms = rng.randint(-6, 2), rng.randrange(2**32)
    threshold, trend = Decimal(rng.randrange(400)).scaleb(exponent - 1), Decimal(rng.randrange(-9, 101)) / 97
    trend = round(trend, 2)
    rule = f'{{"id":1,"check_s":0.06,"interval_s":1.5,"threshold":{threshold},"trend":{trend}}}'
    requests, dues, sent = [("boot", 1, 1, "-", exponent), ("rule", rule.encode())], {}, []
    reading, slope = rng.randrange(-(10**9), 10**9), rng.randint(-9, 9)
    for _ in range(100):
        now_ms, reading = now_ms + 60, reading + slope + rng.randint(-8, 8)
        is_due = not sent or now_ms - sent[-1][0] >= 1500
        if not is_due:
            (before_ms, before), (last_ms, last) = (sent[:1] + sent)[-2:]
            carried = min(Fraction(now_ms - last_ms, last_ms - before_ms or 1), 3)
            excess = abs(reading - last - Fraction(trend) * (last - before) * carried) - Fraction(
                threshold.scaleb(-exponent)
            )
            is_due = None if trend and abs(excess) < 0.001 else excess > 0
        if is_due is not None:
            dues[len(requests)] = is_due
        requests.append(("check", now_ms % 2**32, reading))
        if is_due:
            requests.append(uplink(now_ms % 2**32))
            sent.append((now_ms, reading))
    return requests, dues


def assert_follows(call, lives):
    rng = random.Random(0)
    requests, dues = [], {}
    for more, their_dues in (random_life(rng) for _ in range(lives)):
        dues |= {len(requests) + place: is_due for place, is_due in their_dues.items()}
        requests += more
    answers = ask(call, requests)
    assert {place: answers[place].startswith("1") for place in dues} == dues
    assert 0.1 < sum(dues.values()) / len(dues) < 0.9


def test_a_mote_sends_exactly_when_the_formula_says(driver):
    assert_follows(driver, 100)


@newlib
@needs.programs("arm-none-eabi-gcc", "qemu-arm-static")
@pytest.mark.soak
def test_the_cortex_m0_plus_code_does_so_too_under_qemu(tmp_path):
    assert_follows(["qemu-arm-static", build(tmp_path, "driver-m0plus")], 20)


def test_a_rule_is_taken_up_at_the_next_uplink_and_named_there(driver):
    requests = [BOOT, ("check", 0, -1500), uplink(0, [1_250_000_000, -1, -1, 3, 121, 5, 5, 5])]
    requests += [("rule", RULE), ("check", 4000, 9000), uplink(10_000), ("check", 10_000, 9000)]
    _, booted, first, _, waiting, second, following = ask(driver, requests)
    assert (booted, waiting, following) == ("1 0 ", "0 6000 ", "0 300000 ")
    assert read(first) == {"rule": 0, "stored_j": 1.25, "boot": 3, "seq": 121, "value": -1.5}
    assert read(second) == {"rule": 7, "value": 9}


@pytest.mark.parametrize(
    ("threshold", "now_ms", "wait_ms"),
    [(1, 700, 300), (1, 2100, 400), (1, 2500, 0), (1, 9000, 0), (None, 700, 1800)],
)
def test_a_mote_sleeps_until_its_next_check_or_the_end_of_the_interval(driver, threshold, now_ms, wait_ms):
    rule = {"id": 1, "check_s": 1, "interval_s": 2.5, "threshold": threshold}
    assert ask(driver, under(rule, ("check", now_ms, 21_000)))[-1] == f"{int(not wait_ms)} {wait_ms} "


@pytest.mark.parametrize(
    ("threshold", "readings", "is_due"),
    [
        ({"t": 0.25, "th": 2}, (21_250, 21_020), False),
        ({"t": 0.25, "th": 2}, (20_749, 21_000), True),
        ({"th": 2, "t": 0.25}, (21_000, 21_021), True),
        ({"t": None, "other": 0}, (0, 0), False),
        (0.25, (21_000, 21_003), True),
        (0, (21_000, 21_000), False),
        (0, (20_999, 21_000), True),
        (1e30, (2**31 - 1, -(2**31)), False),
    ],
)
def test_any_one_quantity_that_crosses_sends_all(driver, threshold, readings, is_due):
    rule = {"id": 1, "check_s": 1, "interval_s": 9, "threshold": threshold, "trend": {"t": 1}}
    requests = under(rule, ("check", 1000, *readings), uplink(1000), boot=("boot", 1, 2, "t", -3, "th", -1))
    *_, checked, sent = ask(driver, requests)
    assert checked.startswith(str(int(is_due)))
    assert read(sent)["value"] == {"t": Decimal(readings[0]) / 1000, "th": Decimal(readings[1]) / 10}


@pytest.mark.parametrize("number", [2**32 + 1, 2**53 + 1, 2**63 - 1])
def test_a_rule_id_may_have_64_bits(driver, number):
    assert read(ask(driver, under({"id": number, "interval_s": 1}))[-1])["rule"] == number


def test_a_bad_rule_changes_nothing(driver):
    changes = [(b"7,", text) for text in (b"-7,", b"7.5,", b'"7",', b"null,", b"%d," % 2**63, b"1e19,")]
    changes += [(b"7200", text) for text in (b"0", b"-1", b"1e7", b"NaN")] + [(b"}", b"}}"), (RULE, b"7")]
    payloads = [RULE.replace(*change) for change in changes] + [RULE[:length] for length in range(len(RULE))]
    offers = [("rule", payload) for payload in payloads]
    answers = ask(driver, under({"id": 1, "interval_s": 5}, *offers, uplink(5000), ("check", 5000, 0)))
    assert set(answers[4:-2]) == {REFUSED}
    assert (read(answers[-2])["rule"], answers[-1]) == (1, "0 5000 ")


def test_the_longest_uplink_fits_the_promised_buffer_and_no_shorter_one_overruns(driver):
    names = ["a" * 64, "b" * 64]
    start = [
        ("boot", 1, 2, names[0], -128, names[1], -128),
        ("rule", b'{"id":%d,"interval_s":1}' % (2**63 - 1)),
    ]
    start.append(("check", 0, -(2**31), -(2**31)))
    capacities = range(208 + 84 * 2 + 1)
    answers = ask(driver, start + [uplink(0, [2**63 - 1] * 8, capacity) for capacity in capacities])[3:]
    assert list(read(answers[-1])["value"]) == names
    assert set(answers) == {"", answers[-1]}
