"""The C encoder against the Python one, and both against the published vectors."""

import json
import subprocess

import numpy as np
import pytest

from ehgw.wire.codec import decode, min_bits
from ehgw.wire.messages import Command, parse
from tests import needs
from tests.hil.firmware import vectors
from tests.hil.firmware.driver import REFUSED, Case, ask, build, compiler, make, newlib
from tests.wire.commands import command

PUBLISHED = json.loads(vectors.PATH.read_text())
cross_compiler = needs.programs("make", "arm-none-eabi-gcc")


def published_cases():
    return [Case(*(vector[key] for key in Case._fields)) for vector in PUBLISHED["frames"]]


def random_cases(count, seed=0):
    rng = np.random.default_rng(seed)
    return [_random_case(rng) for _ in range(count)]


def _random_case(rng):
    """Mostly a fair prediction; otherwise one that is off by anything up to the range of a double."""
    samples = int(rng.choice([1, 2, 3, 8, 16, 29, 64, 512, 4096], p=[0.14] * 7 + [0.017, 0.003]))
    exponent = int(rng.integers(-128, 128) if rng.random() < 0.1 else rng.integers(-9, 4))
    level, scale = rng.normal() * 10 ** rng.uniform(0, 9.3), 10 ** rng.uniform(-1, 9.5)
    noise = rng.standard_cauchy(samples) if rng.random() < 0.2 else rng.standard_normal(samples)
    readings = np.clip(level + scale * noise, -(2**31), 2**31 - 1).astype(int).tolist()
    center, spread = (
        float(size * 10.0**exponent * 10 ** (rng.uniform(-1, 1) * rng.choice([0, 0, 0, 1, 12, 160])))
        for size in (level, scale)
    )
    bits = min_bits(samples) + int(samples * rng.random() * rng.choice([0, 1, 4, 50]))
    asked = command(samples, bits, center, spread, int(rng.integers(2 ** rng.integers(1, 57))))
    return Case(asked.to_json().decode(), f"mote-{rng.integers(1000)}", exponent, readings)


def assert_twins(call, cases):
    for case, answer in zip(cases, ask(call, [case.request() for case in cases]), strict=True):
        assert answer == case.python_frame().hex(), case


@compiler
@pytest.mark.parametrize("count", [500, pytest.param(5000, marks=pytest.mark.soak)])
def test_c_frames_equal_pythons_on_random_input(driver, count):
    assert_twins(driver, random_cases(count))


@compiler
def test_c_frames_equal_pythons_at_the_ends_of_every_range(driver):
    rows = [
        [2**31 - 1] * 4096,
        [-(2**31)] * 4096,
        [2**31 - 1, -(2**31)] * 2048,
        [999_999_999, -999_999_999],
        [0],
    ]
    predictions = [(0.0, 0.0), (-999_999_999.999_999, 5e-324), (1.7e308, 1.7e308)]
    cases = [
        Case(command(len(row), bits, center, spread).to_json().decode(), "m" * 64, 0, row)
        for row in rows
        for bits in (min_bits(len(row)), 2**22 - 1)
        for center, spread in predictions
    ]
    assert_twins(driver, cases)


@compiler
def test_a_small_buffer_or_budget_gives_no_frame_and_no_overrun(driver):
    case = vectors.CASES["raw bits"]
    too_few_bits = case._replace(command=command(bits=3).to_json().decode())
    assert set(ask(driver, [*map(case.request, range(12)), too_few_bits.request()])) == {""}


def test_python_gives_the_published_vectors():
    assert published_cases() == list(vectors.CASES.values())
    for case, vector in zip(published_cases(), PUBLISHED["frames"], strict=True):
        assert case.python_frame().hex() == vector["frame"]
        decoded = decode(bytes.fromhex(vector["frame"]), parse(Command, case.command.encode()), case.mote)
        assert decoded.values == pytest.approx(vector["values"], rel=1e-12, abs=0)
        assert decoded.noise_variance == pytest.approx(vector["noise_variance"], rel=1e-12, abs=0)


@compiler
def test_c_gives_the_published_vectors(driver):
    assert_twins(driver, published_cases())
    texts = [vector["command"] for vector in PUBLISHED["refused"]]
    assert texts == list(vectors.REFUSED_COMMANDS.values())
    assert set(ask(driver, [("command", text.encode()) for text in texts])) == {REFUSED}


@cross_compiler
def test_each_part_fits_a_cortex_m0_plus_with_no_floating_point_and_no_state(tmp_path):
    commanded, rule = (int(line.split()[0]) for line in make(tmp_path, "size").splitlines())
    assert commanded < 4096
    assert rule < 2048
    listing = subprocess.check_output(["arm-none-eabi-nm", "-S", *tmp_path.glob("*.elf")], text=True)
    symbols = [line.split()[2:] for line in listing.splitlines() if len(line.split()) == 4]
    assert {kind.lower() for kind, _ in symbols} == {"t", "r"}
    assert not [name for _, name in symbols if name.startswith(("__aeabi_f", "__aeabi_d"))]


@cross_compiler
@newlib
@needs.programs("qemu-arm-static")
def test_the_cortex_m0_plus_code_gives_the_same_frames_under_qemu(tmp_path):
    assert_twins(
        ["qemu-arm-static", build(tmp_path, "driver-m0plus")], published_cases() + random_cases(300, 1)
    )
