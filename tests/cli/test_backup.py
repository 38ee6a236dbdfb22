import json
import shutil
import sqlite3
import stat
import zipfile
from contextlib import closing

import pytest

from ehgw.cli.main import main
from ehgw.files.config import load_config
from ehgw.service.state.store import Store
from tests.rig import MODEL, ehgw, toml, wait_for
from tests.service.state.records import history_of, released_state

SETTINGS = {
    "site": "barn",
    "model": "model.json",
    "schedule": {"slot_s": 600, "channels": 2},
    "mote_defaults": {"channel_gain": 50.0},
}


@pytest.fixture
def run(capsys):
    def printed(*words, status=0):
        assert main(list(map(str, words))) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return printed


@pytest.fixture
def old(tmp_path):
    """The configuration of a site that abf61a2 ran."""
    released_state(folder := tmp_path / "old")
    (folder / "state/refit.json").write_text('{"format": 1, "quantities": {}}')
    (folder / "model.json").write_text(json.dumps(MODEL))
    (folder / "ehgw.toml").write_text(toml(SETTINGS))
    return folder / "ehgw.toml"


@pytest.fixture
def new(tmp_path):
    return tmp_path / "new" / "ehgw.toml"


@pytest.fixture
def backup(run, old, tmp_path):
    run("backup", tmp_path / "site.zip", "--config", old)
    return tmp_path / "site.zip"


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def repacked(backup, changes):
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | changes
    with zipfile.ZipFile(backup, "w") as archive:
        for name, content in members.items():
            if content is not None:
                archive.writestr(name, content)


def test_a_backup_of_a_running_site_carries_on_in_an_empty_folder(rig):
    rig.configure(model=None, mote_ids=["m0"], mote_defaults={"control": "none"})
    rig.start()
    heard = rig.estimate(until=lambda estimate: rig.uplink("m0", 17.5) or estimate["used"])["slot"]
    rig.stop()  # which takes a checkpoint
    rig.start()
    slot = rig.estimate()["slot"]
    wait_for(lambda: rig.history()[-1].slot >= slot)
    backup = ehgw("backup", rig.folder, "--config", rig.config).stdout.strip()
    refusal = ehgw("restore", backup, "--config", rig.config, "--force")
    assert refusal.returncode == 1 and "stop it first" in refusal.stderr
    rig.stop()

    shutil.rmtree(rig.state)
    rig.config.unlink()
    assert ehgw("restore", backup, "--config", rig.config).returncode == 0
    assert {heard, slot} <= {record.slot for record in rig.history()}
    rig.start()
    assert rig.estimate()["readings"]["m0"]["value"] == pytest.approx(17.5, abs=0.5)


def test_all_comes_back_but_trust_in_the_stores(run, old, new, backup):
    run("restore", backup, "--config", new)
    assert new.read_bytes() == old.read_bytes() and load_config(new).site.motes == tuple(MODEL["motes"])
    assert history_of(new.parent / "state") == history_of(old.parent / "state")
    assert (new.parent / "state/refit.json").read_bytes() == (old.parent / "state/refit.json").read_bytes()
    was, now = (Store(path.parent / "state", 1e9).load() for path in (old, new))
    assert now.learnt.checkpoint.to_bytes() == was.learnt.checkpoint.to_bytes()
    assert (now.reserved_slot, now.stopped_cleanly, was.stopped_cleanly) == (was.reserved_slot, False, True)


@pytest.mark.parametrize("with_secrets", [False, True])
def test_files_from_elsewhere_move_in_and_secrets_go_only_on_request(run, old, new, tmp_path, with_secrets):
    (old.parent / "model.json").rename(tmp_path / "far.json")
    (old.parent / "password").write_text("correct horse")
    login = {"username": "gateway", "password_file": str(old.parent / "password")}
    text = "# my barn\n" + toml(SETTINGS | {"model": "../far.json", "mqtt": login})
    old.write_text(text, encoding="utf-8-sig", newline="\r\n")
    backup = tmp_path / "site.zip"
    said = run("backup", "--output", backup, "--config", old, *["--with-secrets"] * with_secrets)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    (tmp_path / "far.json").unlink()
    shutil.rmtree(old.parent)
    said += run("restore", backup, "--config", new)
    assert "# my barn" in new.read_text() and load_config(new).site.motes
    assert said.count("mqtt.password_file") == (0 if with_secrets else 2)
    assert (b"correct horse" in files_in(new.parent).values()) == with_secrets
    if with_secrets:
        assert stat.S_IMODE((new.parent / "password").stat().st_mode) == 0o600
        run("check", new)


def test_a_site_in_the_way_is_replaced_only_on_request_and_is_kept(run, old, backup):
    old.write_text(edited := old.read_text() + "# edited since\n")
    history = history_of(old.parent / "state")
    assert "--force" in run("restore", backup, "--config", old, status=2)
    assert old.read_text() == edited
    assert "ehgw.db.replaced-1" in run("restore", backup, "--config", old, "--force")
    assert old.with_name("ehgw.toml.replaced-1").read_text() == edited
    (old.parent / "state/ehgw.db.replaced-1").rename(old.parent / "ehgw.db")
    assert history_of(old.parent) == history


def with_newer_state(backup):
    with zipfile.ZipFile(backup) as archive:
        path = archive.extract("state/ehgw.db", backup.parent / "unpacked")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    repacked(backup, {"state/ehgw.db": (backup.parent / "unpacked/state/ehgw.db").read_bytes()})


def with_a_flipped_byte(backup):
    data = bytearray(backup.read_bytes())
    data[len(data) // 2] ^= 0xFF
    backup.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-500]), "is damaged, or no backup"),
        (with_a_flipped_byte, "is damaged, or no backup"),
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: repacked(path, {"manifest.json": None}), "no backup"),
        (lambda path: repacked(path, {"manifest.json": b"[]"}), "no backup"),
        (lambda path: repacked(path, {"manifest.json": b'{"format": 2}'}), "backup format 2"),
        (lambda path: repacked(path, {"config/../escaped": b""}), "leads out of"),
        (with_newer_state, "newer ehgw"),
    ],
    ids=["cut", "flipped", "absent", "another zip", "no manifest", "newer", "outside", "newer state"],
)
def test_a_bad_backup_is_refused_and_changes_nothing(run, new, backup, spoil, message):
    new.parent.mkdir()
    new.write_text("# the package's own")
    spoil(backup)
    assert message in run("restore", backup, "--config", new, status=2)
    assert files_in(new.parent) == {new: b"# the package's own"}


def test_a_backup_never_overwrites_another_kind_of_file(run, old):
    before = old.read_bytes()
    assert "is no backup" in run("backup", old, "--config", old, status=2)
    assert old.read_bytes() == before
