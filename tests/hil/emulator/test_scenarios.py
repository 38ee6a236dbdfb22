from itertools import islice

import numpy as np
import pytest

from ehgw.files.config import load_config
from ehgw.files.model import write_model
from ehgw_hil.cli.main import main
from ehgw_hil.scenario.loading import load_scenario, shipped_names
from ehgw_hil.scenario.stage import set_stage
from ehgw_hil.simulation import simulate
from ehgw_hil.world.draws import slot_draws
from tests.hil.emulator.playing import staged, summary

RECORDED = """
[source]
kind = "recording"
file = "rooms.csv"
first_row = 400
[harvest]
kind = "trace"
file = "light.csv"
first_row = 10
scale = 0.001
[schedule]
slot_s = 60
channels = 2
[mote_defaults]
channel_gain = 1e9
"""


def write_csv(path, names, rows):
    lines = (f"{1_700_000_040 + 60 * i}," + ",".join(f"{x:.3f}" for x in row) for i, row in enumerate(rows))
    path.write_text("\n".join([f"time,{names}", *lines]).replace("nan", "") + "\n")


@pytest.fixture
def rooms():
    rng = np.random.default_rng(0)
    values = 20 + np.cumsum(rng.normal(0, 0.1, (500, 1)) + rng.normal(0, 0.01, (500, 6)), axis=0)
    values[450:460, 1] = np.nan
    return values


@pytest.fixture
def recorded(tmp_path, rooms):
    write_csv(tmp_path / "rooms.csv", "a,b,c,d,e,f", rooms)
    write_csv(tmp_path / "light.csv", "f,e,d,c,b,a", np.arange(20)[:, None] + np.arange(1, 7))
    (tmp_path / "rooms.toml").write_text(RECORDED)
    return tmp_path / "rooms.toml"


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenario_runs_by_its_name_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", name, "--set", "slots=3"]) == 0


def test_a_recording_and_a_trace_play_from_their_rows_by_the_names_of_their_columns(recorded, rooms):
    stage = staged(recorded, model="none")
    played = list(islice(slot_draws(stage), stage.slots))
    np.testing.assert_allclose([draws.truths[0].readings[0] for draws in played], rooms[400:], atol=0.001)
    assert played[0].arrival_j == pytest.approx(0.001 * 60 * (10 + np.arange(6, 0, -1)))


def test_a_mote_that_borrows_a_column_of_the_trace_is_named(recorded, capsys):
    staged(recorded, model="none")
    assert "borrow" not in capsys.readouterr().err
    staged(recorded, model="none", harvest__flags=["--only", "[!b]"])
    assert "harvest: Motes with no column of their own borrow one: b." in capsys.readouterr().err


def test_a_recording_gets_a_model_from_its_earlier_rows_or_from_a_file(recorded, tmp_path):
    stage = staged(recorded)
    write_model(stage.site.quantities[0].model, tmp_path / "fitted.json")
    fitted = simulate(stage).tally()
    assert fitted.rmse < fitted.poll_and_hold.rmse
    recorded.write_text('model = "fitted.json"' + RECORDED)
    assert summary(recorded).rmse == pytest.approx(fitted.rmse)
    assert staged(recorded, model="memoryless").site.quantities[0].model.dynamics is None


def test_a_comparison_of_controls_reads_a_recording_once(recorded, capsys):
    flags = ["--radio", "ble-advert", "--strategies", "ss-eh", "--set", "model=none", "--set", "slots=5"]
    assert main(["compare", str(recorded), *flags]) == 0
    printed = capsys.readouterr()
    assert "all rule" in printed.out
    assert printed.err.count("source: Read 6 motes") == 1


def test_a_file_is_read_with_the_flags_of_ehgw_fit(recorded):
    stage = staged(recorded, model="none", source__flags=["--step", "120"], source__first_row=0)
    assert (stage.sources[0].step_s, stage.slots) == (120, pytest.approx(500, abs=2))


def test_a_source_can_be_drawn_from_a_model_file(tmp_path):
    write_model(staged("paper", source__motes=8).site.quantities[0].model, tmp_path / "site.json")
    result = summary("paper", slots=100, source={"kind": "model", "file": str(tmp_path / "site.json")})
    assert result.motes == 8
    assert result.true_squared_error == pytest.approx(result.distortion, rel=0.2)


def test_the_configuration_carries_the_unit_positions_and_each_motes_own_keys(tmp_path):
    set_stage(load_scenario("greenhouse", {"motes.m07.overhead_j": 0.25, "unit": '°"\\ 🌡\x7f'}), tmp_path)
    setup = load_config(tmp_path / "gateway.toml")
    assert setup.config.unit == '°"\\ 🌡\x7f'
    assert setup.site.network.overhead_j[5:8].tolist() == [0.5, 0.25, 0.5]
    assert all(setup.config.motes[mote].position for mote in setup.site.motes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("radio.los=0.1", "radio.los: unknown key; did you mean loss?"),
        ("radio.loss=2", "radio.loss: should be less than or equal to 1"),
        ("schedule.slot_s.x=1", "slot_s is no table"),
        ("source.flags=['--colour']", "source.flags: unrecognized arguments: --colour"),
        ("source.motes=5", "motes does not go with kind = 'recording'"),
        ("source.first_row=500", "source.first_row: is 500, but"),
        ("source.first_row=0", "no rows come before it"),
        ("harvest.file=absent.csv", "absent.csv"),
        ("slots=101", "the recording lasts 100"),
        ("motes.z.idle_w=0", "motes.z: no such mote"),
        ("firmware.fixed_price=true", "needs the price"),
        ("radio.preset=lora", "radio.preset: should be one of sx1276-sf7"),
        ("groups={a={share=0.6},b={share=0.6}}", "add up to 1.2"),
        ("mote_defaults.stack=knx", "stack: 'knx' is not emulated"),
        ("groups.a={share=1,stack='tts',profile='tasmota'}", "'tasmota' is not emulated on tts"),
        ("motes.a.topic=x/y", "motes.a.topic: the emulator chooses"),
        ("quantities.t.model=none", "the first has the scenario's own"),
    ],
)
def test_a_bad_scenario_gives_exit_2_with_the_key_and_the_cause(recorded, capsys, change, words):
    model = [] if change == "source.first_row=0" else ["--set", "model=none"]
    assert main(["simulate", str(recorded), *model, "--set", change]) == 2
    message = capsys.readouterr().err
    assert words in message
    assert "rooms.toml" in message
    assert "gateway.toml" not in message


@pytest.mark.parametrize(("motes", "commanded"), [(3, 1), (30, 10)])
def test_a_group_has_its_share_of_any_number_of_motes(motes, commanded):
    site = staged("mixed", source__motes=motes).site
    assert site.commanded.sum() == commanded
    assert set(site.listen_w[site.commanded]) == {1e-6}
    assert set(site.listen_w[~site.commanded]) == {0.038}


def test_a_field_too_large_for_one_filter_is_several_that_share_nothing():
    stage = staged("crowd", source__motes=1300, source__time_constant_s=1e-3)
    fields = np.array([draws.truths[0].field[[0, 1, 100]] for draws in islice(slot_draws(stage), 100)])
    _, neighbour, stranger = np.corrcoef(fields.T)[0]
    assert abs(stranger) < 0.3 < 0.9 < neighbour


def test_an_unknown_name_lists_the_shipped_scenarios(capsys):
    assert main(["simulate", "greenhose"]) == 2
    assert "greenhouse" in capsys.readouterr().err
