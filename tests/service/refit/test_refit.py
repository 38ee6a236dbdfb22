import json
from dataclasses import replace

import numpy as np
import pytest

from ehgw.files.config import load_config
from ehgw.files.model import format_model, write_model
from ehgw.fusion.refit import can_be_refitted
from ehgw.model.source import SourceModel
from ehgw.service.refit import record
from ehgw.service.refit.refitter import Refitter
from tests.fusion.fields import draw, room_model
from tests.rig import ehgw, toml, wait_for

SLOT_S = 3600.0
TRUTH = room_model(6, time_constant_s=50.0)
WRONG = room_model(6, time_constant_s=SLOT_S / 10, noise_variance=4.0, seed=5)
"""It forgets all within a slot."""


def setup_in(folder, model=WRONG, **keys):
    write_model(model, folder / "model.json")
    settings = {"site": "test", "model": "model.json", "schedule": {"slot_s": SLOT_S}}
    (folder / "ehgw.toml").write_text(toml(settings | {"mote_defaults": {"control": "none"}} | keys))
    return load_config(folder / "ehgw.toml")


def with_an_adoption(folder):
    adoption = record.Adoption(unix_s=1.0, rmse=1.0, old_rmse=2.0, readings=100, model=format_model(TRUTH))
    refits = record.QuantityRefits(basis=record.basis_of(WRONG), tried_slot=0, adoption=adoption)
    record.write_refits(folder, {"value": refits})


@pytest.mark.parametrize(
    ("changes", "applies"),
    [
        ({}, True),
        ({"mote_ids": ["new", *WRONG.motes[::-1]]}, True),
        ({"quantities": {"temperature": {}}}, True),
        ({"model": room_model(6, seed=6)}, False),
        ({"model": replace(WRONG, dynamics=None)}, False),
        ({"refit": False}, False),
    ],
)
def test_a_refitted_model_applies_until_the_owner_configures_another_or_turns_it_off(
    tmp_path, changes, applies
):
    with_an_adoption(tmp_path)
    (quantity,) = Refitter(tmp_path).applied_to(setup_in(tmp_path, **changes)).site.quantities
    assert (quantity.refitted is not None) == applies
    assert quantity.best_model.motes == quantity.model.motes


@pytest.mark.parametrize("damage", [lambda text: text[:100], lambda text: text.replace("loadings", "lost")])
def test_a_damaged_file_leaves_the_configured_model(tmp_path, damage):
    with_an_adoption(tmp_path)
    path = tmp_path / record.FILE_NAME
    path.write_text(damage(path.read_text()))
    assert Refitter(tmp_path).applied_to(setup_in(tmp_path)).site.quantities[0].refitted is None


def test_a_try_that_fails_is_logged_and_not_repeated_at_once(tmp_path, capsys):
    setup, refitter = setup_in(tmp_path), Refitter(tmp_path)
    assert not refitter.tend(setup, 0)
    wait_for(lambda: refitter.tend(setup, 200) or (tmp_path / record.FILE_NAME).exists())
    refitter.tend(setup, 201)
    refitter.close()
    assert "".join(capsys.readouterr()).count("cannot refit") == 1
    assert record.read_refits(tmp_path)["value"].tried_slot == 200


def test_an_owners_model_is_not_judged_by_the_readings_that_crossed_a_threshold(tmp_path):
    setup = setup_in(tmp_path, mote_defaults={"control": "rule"})
    assert not can_be_refitted(WRONG, setup.site.triggered)
    assert can_be_refitted(SourceModel.unknown(WRONG.motes), setup.site.triggered)
    assert can_be_refitted(WRONG, setup_in(tmp_path).site.triggered)


@pytest.mark.soak
def test_the_daemon_takes_up_a_better_model_keeps_it_over_a_restart_and_replays_exactly(rig):
    write_model(WRONG, rig.folder / "model.json")
    rig.configure(
        schedule={"slot_s": SLOT_S, "speedup": SLOT_S / 0.02}, mote_defaults={"control": "none"}, recording={}
    )
    readings = iter(draw(TRUTH, 20_000)[1][:, 0])

    def play(slots):
        for _, values in zip(range(slots), readings, strict=False):
            for mote, value in zip(TRUTH.motes, values, strict=True):
                rig.send(mote, "uplink", {"value": value})
            rig.estimate()

    rig.start()
    wait_for(lambda: play(10) or rig.log("took up a new model"), "a new model", patience_s=300)
    wait_for(lambda: play(10) or (rig.state / record.FILE_NAME).exists())
    rig.stop()
    rig.start()
    play(5)
    rig.stop()
    lines = (rig.state / "recording.jsonl").read_text().splitlines()
    headers = [json.loads(line) for line in lines if '"header"' in line[:20]]
    assert [bool(header["refitted"]) for header in headers] == [False, True, True]
    assert {np.shape(estimate["source"]) for estimate in rig.estimates} == {(1, 3)}
    replayed = ehgw("replay", rig.state / "recording.jsonl")
    assert replayed.returncode == 0, replayed.stderr
    again = [json.loads(line)["payload"] for line in replayed.stdout.splitlines()]
    assert all(estimate in again for estimate in rig.estimates)
