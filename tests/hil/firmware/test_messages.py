"""The C library's JSON, against Python's."""

import json
import random
from decimal import Decimal

import pytest

from ehgw.wire.messages import Report, Samples, Sync, parse
from tests.hil.firmware.driver import REFUSED, ask, compiler
from tests.wire.commands import command

pytestmark = compiler

COMMAND = command(slot=2**40, center=-1.25e-07).to_json()
FIELDS = f"{2**40} 2 500000000 32 16 40000 800000 -125 -9 21 -1 "
EXTENDED = (
    b'{"slots":[1,-2.5E+3,{"slot":7},[],{}],"s":"}\\"\\u00e9\\\\","a":true,"b":false,"":null,' + COMMAND[1:]
)


def test_a_command_is_read_in_any_order_and_spacing_and_among_unknown_fields(driver):
    spaced = json.dumps(dict(reversed(json.loads(COMMAND).items())), indent="\t", separators=(" ,", " : "))
    payloads = [COMMAND, EXTENDED, f" {spaced}\r\n".encode()]
    assert ask(driver, [("command", payload) for payload in payloads]) == [FIELDS] * 3


def test_a_command_cut_off_anywhere_or_nested_without_end_is_refused(driver):
    payloads = [EXTENDED[:length] for length in range(len(EXTENDED))] + [b'{"a":' + b"[" * 100_000]
    assert set(ask(driver, [("command", payload) for payload in payloads])) == {REFUSED}


def test_a_damaged_command_is_accepted_only_if_python_reads_the_same_from_it(driver):
    rng = random.Random(0)
    payloads = [_damaged(rng) for _ in range(8000)]
    answers = ask(driver, [("command", payload) for payload in payloads])
    accepted = [
        (payload, answer) for payload, answer in zip(payloads, answers, strict=True) if answer != REFUSED
    ]
    assert len(accepted) > 300
    for payload, answer in accepted:
        sent = json.loads(payload.decode("latin-1"), parse_float=Decimal)
        slot, channel, power_nw, bits, samples, _, _, center, exponent, _, _ = map(int, answer.split())
        assert [slot, channel, bits, samples] == [sent[key] for key in ("slot", "channel", "bits", "samples")]
        assert power_nw == int(sent["power_w"] * 10**9)
        assert Decimal(center).scaleb(exponent) == sent["center"]


def _damaged(rng):
    text = bytearray(EXTENDED)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(text))
        text[place : place + rng.randint(0, 2)] = rng.choices(
            b'{}[]",:\\.-+eEu019 \n\0\xfft', k=rng.randint(0, 2)
        )
    return bytes(text)


@pytest.mark.parametrize(
    ("next_slot_in_s", "min_sleep_s", "sleep_s"),
    [(41.2, 0, 40.2), (0.5, 0, 299.5), (1, 0, 0), (41.2, 700, 940.2)],
)
def test_a_mote_wakes_a_second_before_the_first_slot_that_suits_it(
    driver, next_slot_in_s, min_sleep_s, sleep_s
):
    sync = Sync(next_slot_in_s=next_slot_in_s, slot_s=300).to_json()
    [answer] = ask(driver, [("sync", sync, min_sleep_s * 10**6, 10**6)])
    assert list(map(int, answer.split())) == [
        round(time_s * 1e6) for time_s in (next_slot_in_s, 300, sleep_s)
    ]


def test_a_sync_without_a_slot_length_is_refused(driver):
    payloads = [
        b'{"next_slot_in_s":1}',
        b'{"next_slot_in_s":1,"slot_s":0}',
        b'{"next_slot_in_s":1,"slot_s":1e99}',
    ]
    assert set(ask(driver, [("sync", payload, 0, 0) for payload in payloads])) == {REFUSED}


def test_the_gateway_reads_reports_and_declines(driver):
    full, least, decline = map(
        bytes.fromhex,
        ask(
            driver,
            [
                ("report", 272, 1_250_000_000, 2_900_000, 0, 3, 120, 2**40, 900, 500_000),
                ("report", 272, -1, 2_900_000, *[-1] * 6),
                ("decline", COMMAND, 40),
            ],
        ),
    )
    assert parse(Report, full) == Report(
        stored_j=1.25,
        voltage_v=2.9,
        harvested_j=0,
        boot=3,
        seq=120,
        last_slot=2**40,
        channel_gain=0.9,
        listen_s=0.5,
    )
    assert parse(Report, least) == Report(voltage_v=2.9)
    assert parse(Samples, decline) == Samples(slot=2**40, values=[])


def test_a_report_is_written_whole_or_not_at_all(driver):
    answers = ask(driver, [("report", capacity, *[2**63 - 1] * 8) for capacity in range(273)])
    whole = bytes.fromhex(answers[-1])
    assert parse(Report, whole).seq == 2**63 - 1
    assert answers == [""] * len(whole) + [whole.hex()] * (273 - len(whole))
    assert ask(driver, [("report", 272, *[-1] * 8)]) == [""]
