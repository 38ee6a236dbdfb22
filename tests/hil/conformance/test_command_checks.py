"""Each rule catches the mote that breaks it, and no other."""

import itertools

import pytest

from ehgw_hil.conformance.command_checks import COMMAND_CHECKS
from tests.hil.conformance.commanded_board import check
from tests.hil.conformance.link import broken

FAULTS = [
    ("silent", [], "reports its energy"),
    ("prints nan", [], "writes valid reports"),
    ("seq wraps", [], "raises seq within a boot"),
    ("seq stands", [], "raises seq within a boot"),
    ("harvest is no total", [], "never lowers harvested_j"),
    ("ignores sync", ["sleeps"], "follows sync, if it sleeps"),
    ("deaf", [], "answers commands"),
    ("starved", [], "answers commands"),
    ("answers twice", [], "answers once"),
    ("leading space", [], "writes valid samples"),
    ("wrong dither", ["frames"], "writes valid samples"),
    ("wrong slot", [], "names the command's slot"),
    ("wrong slot", ["frames"], "names the command's slot"),
    ("short", [], "sends as many samples as asked"),
    ("ignores bits", ["frames"], "keeps frames within bits"),
    ("late", [], "answers by the deadline"),
    ("hasty", [], "spaces its samples"),
    ("clips", ["frames"], "is not misled by a wrong center"),
    ("no report after", [], "reports after each command"),
    ("wrong last_slot", [], "gives the slot it paid for as last_slot"),
    ("overspends", [], "declines what it cannot pay"),
    ("strict parser", [], "ignores unknown fields"),
    ("lenient parser", [], "ignores a cut-off command, and goes on"),
    ("32-bit slot", [], "takes slot numbers beyond 32 bits"),
    ("never unprompted", [], "reports unprompted"),
]
HABITS = ["frames", "sleeps", "terse", "echoes"]


@pytest.mark.parametrize(("fault", "habits", "rule"), FAULTS)
def test_a_mote_with_one_fault_breaks_one_rule(fault, habits, rule):
    assert broken(check(fault, habits)) == [rule]


def test_every_rule_has_a_mote_that_breaks_it():
    assert {rule for _, _, rule in FAULTS} == set(COMMAND_CHECKS)


@pytest.mark.parametrize("samples", [1, 16, 500])
def test_every_legal_kind_of_mote_passes(samples):
    for chosen in itertools.product([False, True], repeat=len(HABITS)):
        assert not broken(check(habits=list(itertools.compress(HABITS, chosen)), samples=samples))


def test_a_mote_that_uses_the_whole_protocol_skips_no_rule():
    assert not [result for result in check(habits=["frames", "sleeps"]) if result.skipped]


def test_a_silent_mote_passes_nothing():
    assert all(result.failure or result.skipped for result in check("silent"))


def test_the_first_rule_that_a_crashing_mote_breaks_names_the_cause():
    assert broken(check("crashes"))[0] == "ignores a cut-off command, and goes on"
