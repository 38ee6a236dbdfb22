import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from ehgw.service.faults import FaultKind
from ehgw.service.state.store import Store
from tests.service.state.records import fill, history_of, released_state

PAGE = 4096


def flipped(data, places, bit=0x80):
    data = bytearray(data)
    for place in places:
        data[place] ^= bit
    return bytes(data)


def start_and_commit(state):
    with closing(Store(state, 1e9)) as store:
        saved = store.load()
        try:
            fill(store, range(2**50, 2**50 + 1), ("a", "b"))
        except sqlite3.DatabaseError:  # some damage shows only now, and the daemon tries again
            fill(store, range(2**50, 2**50 + 1), ("a", "b"))
    assert history_of(state)[-1].row.slot == 2**50
    return saved, set(store.losses)


@pytest.mark.parametrize("every", [31, pytest.param(1, marks=pytest.mark.soak)])
def test_a_high_bit_flipped_anywhere_in_the_first_page_is_harmless_or_damage_like_any_other(tmp_path, every):
    whole = (released_state(tmp_path) / "ehgw.db").read_bytes()
    in_use = [place for place in range(PAGE) if place < 120 or whole[place]]
    for place in {*range(16, 64), *in_use[::every]}:  # the fields of the header, and then the tables
        (state := tmp_path / str(place)).mkdir()
        (state / "ehgw.db").write_bytes(flipped(whole, [place]))
        saved, losses = start_and_commit(state)
        if FaultKind.STATE_LOST in losses:
            assert (state / "ehgw.db.damaged-1").stat().st_size >= len(whole), place
        else:
            assert saved.reserved_slot and len(history_of(state)) > 1, place
        shutil.rmtree(state)


@pytest.mark.parametrize("seed", range(10))
def test_bits_flipped_in_the_checkpoint_cost_only_the_checkpoint(tmp_path, seed):
    state = released_state(tmp_path)
    history, before = history_of(state), Store(state, 1e9).load()
    with closing(sqlite3.connect(state / "ehgw.db")) as database, database:
        (archive,) = database.execute("SELECT archive FROM checkpoint").fetchone()
        damaged = flipped(archive, random.Random(seed).sample(range(len(archive)), 8), 1 << seed % 8)
        database.execute("UPDATE checkpoint SET archive = ?", (damaged,))
    saved, losses = start_and_commit(state)
    assert (saved.reserved_slot, saved.learnt) == (before.reserved_slot, None)
    assert losses == {FaultKind.CHECKPOINT_LOST}
    assert (state / "checkpoint.damaged-1").read_bytes() == damaged
    assert history_of(state)[:-1] == history
    assert not start_and_commit(state)[1]


def test_a_broken_link_between_the_checkpoints_pages_costs_only_the_checkpoint(tmp_path):
    state = released_state(tmp_path)
    history, learnt, whole = (
        history_of(state),
        Store(state, 1e9).load().learnt,
        (state / "ehgw.db").read_bytes(),
    )
    link = whole.index(b"tracker/") // PAGE * PAGE  # an overflow page begins with the number of the next
    (state / "ehgw.db").write_bytes(flipped(whole, [link]))
    assert start_and_commit(state)[1] == {FaultKind.CHECKPOINT_LOST}
    with closing(Store(state, 1e9)) as store:
        store.commit(0, learnt=learnt)
        assert store.load().learnt
    assert history_of(state)[:-1] == history


@pytest.mark.parametrize("what", ["the file", "the folder"])
def test_a_deleted_file_is_noticed_and_a_new_one_begins(tmp_path, what):
    state = tmp_path / "state"
    with closing(Store(state, 1e9)) as store:
        fill(store, range(3), ("a", "b"))
        store.path.unlink() if what == "the file" else shutil.rmtree(state)
        fill(store, range(3, 5), ("a", "b"))
        assert [slot.row.slot for slot in history_of(state)] == [3, 4]
    assert set(store.losses) == {FaultKind.STATE_LOST}


def test_a_file_that_is_moved_away_keeps_all_that_was_committed(tmp_path):
    with closing(Store(tmp_path / "state", 1e9)) as store:
        fill(store, range(3), ("a", "b"))
        store.path.rename(tmp_path / "ehgw.db")
        fill(store, range(3, 5), ("a", "b"))
    assert [slot.row.slot for slot in history_of(tmp_path)] == [0, 1, 2]
