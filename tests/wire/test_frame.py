"""The frame's limits hold for any input, and what is no frame is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ehgw.wire.codec import decode, encode, encode_readings, is_for_slot, min_bits
from ehgw.wire.messages import Drop, MessageError
from tests.fuzz import frames, messages
from tests.wire.commands import command

READINGS = 21.3 + np.sin(np.arange(16))
thorough = settings(max_examples=400)
numbers = st.floats(-1e30, 1e30) | st.floats(-100, 100)


@thorough
@given(
    values=st.lists(numbers, min_size=1, max_size=40),
    extra_bits=st.integers(0, 8) | st.integers(0, 3000),
    center=numbers,
    spread=st.floats(0, 1e308) | st.floats(0, 10),
    slot=st.integers(0, 2**63),
)
def test_any_readings_fit_the_budget_and_come_back_within_half_a_step(
    values, extra_bits, center, spread, slot
):
    asked = command(len(values), min_bits(len(values)) + extra_bits, center, spread, slot)
    frame = encode(values, asked, "m01")
    assert len(frame) * 8 <= 64 + asked.bits
    assert not frame.startswith(b"{")
    decoded = decode(frame, asked, "m01")
    assert decoded.noise_variance > 0
    assert np.abs(decoded.values - values).max() <= 1.01 * np.sqrt(3 * decoded.noise_variance)


def test_a_frame_depends_on_the_values_and_not_on_their_unit():
    milli = [round(value * 1000) for value in READINGS]
    frame = encode_readings(milli, -3, command(), "m01")
    assert encode_readings([reading * 100 for reading in milli], -5, command(), "m01") == frame
    assert encode([reading / 1000 for reading in milli], command(), "m01") == frame


@pytest.mark.parametrize("later", [1, 256, 65_536, 2**24 - 1])
def test_a_late_frame_is_not_taken_for_a_later_slots(later):
    frame = encode(READINGS, command(slot=2**40), "m01")
    assert is_for_slot(frame, 2**40)
    assert not is_for_slot(frame, 2**40 + later)
    with pytest.raises(MessageError) as refusal:
        decode(frame, command(slot=2**40 + later), "m01")
    assert refusal.value.reason == Drop.LATE


@pytest.mark.parametrize("payload", [b"", b"\xa2\0\0\0", b'{"slot":1}', b"\xef\xbb\xbf{} ", b"\xa4\0\0\0\0"])
def test_text_stubs_and_other_versions_are_no_frames(payload):
    with pytest.raises(MessageError) as refusal:
        is_for_slot(payload, 0)
    assert refusal.value.reason == Drop.BAD_FRAME


def test_a_frame_with_bytes_added_or_half_missing_is_refused():
    asked = command(bits=160)
    frame = encode(READINGS, asked, "m01")
    for damaged in (frame[: len(frame) // 2], frame + b"\0", frame + bytes(10**6)):
        with pytest.raises(MessageError):
            decode(damaged, asked, "m01")


@pytest.mark.parametrize(
    ("values", "bits", "cause"),
    [(READINGS[:3], 32, "3 readings"), (READINGS, 3, "too few"), (READINGS * np.nan, 32, "finite")],
)
def test_the_encoder_says_why_it_cannot_answer(values, bits, cause):
    with pytest.raises(ValueError, match=cause):
        encode(values, command(bits=bits), "m01")


@pytest.mark.parametrize("target", [frames, messages])
@thorough
@given(data=st.binary(max_size=80))
def test_garbage_raises_nothing_but_a_message_error(target, data):
    target.check(data)
