import json

import numpy as np
import pytest

from ehgw.cli.main import main
from ehgw.errors import InputError
from ehgw.files.config import load_config, state_dir
from tests.needs import ROOT
from tests.rig import MODEL, ehgw, merged, toml

GOOD = {
    "site": "shed",
    "model": "model.json",
    "unit": "°C",
    "schedule": {"slot_s": 1, "channels": 2},
    "mote_defaults": {"channel_gain": 50},
    "motes": {"m1": {"channel_gain": 20.0, "capacity_j": 3}},
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(MODEL))
    (tmp_path / "ehgw.toml").write_text(toml(GOOD))
    return tmp_path / "ehgw.toml"


def test_a_mote_s_own_keys_override_the_defaults(path):
    site = load_config(path).site
    assert site.channel_gain.tolist() == [50, 20, 50, 50]
    assert site.network.capacity_j.tolist() == [np.inf, 3, np.inf, np.inf]
    assert site.strategy == "ss-eh-plus"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_by_notepad_loads(path, encoding):
    path.write_bytes(toml(GOOD).replace("\\u00b0", "°").replace("\n", "\r\n").encode(encoding))
    assert load_config(path).config.unit == "°C"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"schedule": {"chanels": 2, "channels": None}},
            "schedule.chanels: unknown key; did you mean channels?",
        ),
        ({"motes": {"m1": {"capacity": 2}}}, "motes.m1.capacity: unknown key; did you mean capacity_j?"),
        ({"htp": {}}, "htp: unknown key; did you mean http?"),
        (
            {"schedule": {"slot_s": 0.001}},
            "schedule.slot_s: should be greater than or equal to 0.02, found 0.001",
        ),
        ({"schedule": {"channels": "2"}}, "schedule.channels: should be a valid integer, found '2'"),
        ({"schedule": {"strategy": "best"}}, "schedule.strategy: should be one of ss-eh-plus,"),
        ({"schedule": {"speedup": 1e6}}, "speedup may be at most 200"),
        ({"site": "a/#"}, "site: 'a/#' is no valid id"),
        ({"model": "gone.json"}, "gone.json does not exist"),
        ({"model": None, "motes": None}, "model: missing"),
        ({"mote_ids": ["m1", "m1"]}, "mote_ids: 'm1' stands 2 times"),
        ({"motes": {"m9": {}}}, "motes.m9: no such mote in model.json"),
        ({"mote_defaults": {"channel_gain": None}}, "mote_defaults.channel_gain: missing (mote m0)"),
        ({"mote_defaults": {"overhead_j": 3}}, "motes.m1.overhead_j: should be below capacity_j"),
        ({"mote_defaults": {"capacitance_f": 1}}, "cutoff_v: goes with capacitance_f"),
        ({"mote_defaults": {"valid_min": 2, "valid_max": 1}}, "valid_min: should be below valid_max"),
        ({"mqtt": {"host": "mqtt://pi:1883"}}, "mqtt.host: should be a host name"),
        ({"mqtt": {"ca_file": "ca.crt"}}, "mqtt: ca_file needs tls = true"),
        ({"schedule": {"channels": None}}, "schedule.channels: missing; a site with a commanded mote"),
        ({"mote_defaults": {"control": "rules"}}, "mote_defaults.control: should be 'command', 'rule',"),
        ({"motes": {"m1": {"topic": "a/b", "control": "rule"}}}, 'motes.m1.control: should be "interval"'),
        (
            {"mote_defaults": {"min_interval_s": 9, "max_interval_s": 8}},
            "min_interval_s: should not be above",
        ),
        ({"mote_defaults": {"on_change": True}}, "on_change: needs control"),
        (
            {"mote_ids": [f"m{i}" for i in range(1201)], "schedule": {"strategy": "ss"}},
            "schedule.strategy: ss takes at most 1,200 motes",
        ),
        ({"tolerance": 0}, "tolerance: should be greater than 0"),
        ({"quantities": {'"a/b"': {}}}, "'a/b' is no valid id"),
        ({"quantities": {"seq": {}}}, "seq has another meaning"),
        ({"quantities": {"t": {"units": "K"}}}, "quantities.t.units: unknown key; did you mean unit?"),
        ({"quantities": {"t": {}, "h": {"model": "gone.json"}}}, "quantities.h.model: "),
        ({"quantities": {"t": {}, "h": {"valid_min": 1, "valid_max": 0}}}, "quantities.h.valid_min: should"),
        ({"model": "$NOWHERE_SET/model.json"}, "model: $NOWHERE_SET is not set"),
        ({"model": "~nobody-at-all/model.json"}, "model: ~nobody-at-all is nobody's home folder"),
        ({"http": {"listen": "8787"}}, "http.listen: should be a host and a port"),
    ],
)
def test_a_bad_value_is_named_with_its_file_key_and_cause(path, changes, message):
    path.write_text(toml(merged(GOOD, changes)))
    with pytest.raises(InputError) as caught:
        load_config(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_file_gives_exit_2_and_no_traceback(path, command):
    path.write_text('site = "shed\n')
    done = ehgw(command, "--config", path)
    assert done.returncode == 2
    assert f"{path}: not valid TOML" in done.stderr and "line 1" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("key", ["password", "password_file"])
def test_a_password_put_in_the_wrong_place_is_not_repeated(path, key, capsys):
    path.write_text(toml(merged(GOOD, {"mqtt": {"username": "gateway", key: "hunter2"}})))
    assert main(["check", "--config", str(path)]) == 2
    message = capsys.readouterr().err
    assert "password_file" in message and "hunter2" not in message


def test_the_state_goes_where_systemd_says_unless_it_is_configured(path, monkeypatch):
    config = load_config(path).config
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/ehgw")
    assert str(state_dir(path, config)) == "/var/lib/ehgw"
    assert state_dir(path, config.model_copy(update={"state_dir": "here"})) == path.parent / "here"


@pytest.mark.parametrize("home", ["~", "$HOME", "${HOME}"])
def test_a_path_works_as_in_a_shell(path, home, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    elsewhere = path.parent / "etc" / "ehgw.toml"
    elsewhere.parent.mkdir()
    elsewhere.write_text(toml(GOOD | {"model": f"{home}/model.json", "state_dir": f"{home}/readings"}))
    assert state_dir(elsewhere, load_config(elsewhere).config) == path.parent / "readings"


def test_a_state_in_a_folder_called_tilde_is_not_left_behind(path):
    (path.parent / "~" / "readings").mkdir(parents=True)
    path.write_text(toml(GOOD | {"state_dir": "~/readings"}))
    assert state_dir(path, load_config(path).config) == path.parent / "~" / "readings"


def test_a_site_with_no_commanded_mote_needs_no_channels_and_no_gain(path):
    path.write_text(
        toml(
            {
                "site": "s",
                "model": "model.json",
                "schedule": {"slot_s": 60},
                "mote_defaults": {"control": "rule"},
            }
        )
    )
    assert not load_config(path).site.commanded.any()


def test_what_stands_outside_the_quantities_is_the_first_one_s(path):
    quantities = {"temperature": {}, "humidity": {"unit": "%"}}
    path.write_text(
        toml(merged(GOOD, {"tolerance": 0.2, "quantities": quantities, "motes": {"m1": {"valid_max": 30}}}))
    )
    first, second = load_config(path).site.quantities
    assert (first.unit, first.tolerance, first.valid_max[1], first.model.known.all()) == ("°C", 0.2, 30, True)
    assert (second.unit, second.tolerance, second.valid_max[1], second.model.known.any()) == (
        "%",
        None,
        np.inf,
        False,
    )


def test_a_device_joins_by_its_table_alone(path):
    path.write_text(toml(GOOD) + '[motes.porch]\ntopic = "porch/t"\nname = "Wejście"\n')
    site = load_config(path).site
    assert (site.motes[-1], site.names[-1], site.commanded.tolist()) == (
        "porch",
        "Wejście",
        [True] * 4 + [False],
    )


@pytest.mark.parametrize("words", [[], ["ehgw.toml"], ["."], ["--config", "ehgw.toml"]])
def test_check_finds_what_init_wrote(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == main(["check", *words]) == 0
    assert "ehgw.toml is valid" in capsys.readouterr().out


def test_check_notes_motes_that_could_never_transmit(path, capsys):
    path.write_text(toml(merged(GOOD, {"mote_defaults": {"max_power_w": 1e-9}})))
    assert main(["check", "--config", str(path)]) == 0
    assert "4 motes, such as m0, can never afford a frame" in capsys.readouterr().err


def test_the_example_passes_check_without_a_note(capsys):
    assert main(["check", "--config", str(ROOT / "config" / "ehgw.toml")]) == 0
    assert capsys.readouterr().err == ""


def test_init_writes_a_working_file_and_never_overwrites_one(tmp_path):
    path = tmp_path / "new" / "site.toml"
    assert main(["init", str(path), "--site", "roof", "--motes", "a", "b", "--state-dir", 'x"\\1']) == 0
    setup = load_config(path)
    assert (setup.site.name, setup.site.motes, setup.config.state_dir) == ("roof", ("a", "b"), 'x"\\1')
    assert main(["init", str(path)]) == 2
    assert load_config(path).site.name == "roof"


def test_init_writes_nothing_for_a_bad_id(tmp_path):
    assert main(["init", str(tmp_path), "--site", "a b"]) == 2
    assert list(tmp_path.iterdir()) == []
