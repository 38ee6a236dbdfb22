import multiprocessing
import os
import resource
import signal
import sqlite3
from contextlib import closing

import pytest

from ehgw.service.state import schema
from ehgw.service.state.database import NewerStateError, open_to_write, reading
from ehgw.service.state.store import Store
from tests.service.state.records import history_of, released_state


def in_a_child(work, *args):
    """The exit status of a process that does this."""
    child = multiprocessing.get_context("fork").Process(target=work, args=args)
    child.start()
    child.join()
    return child.exitcode


def migrate_until_killed(path, statements):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA cache_size = 0")  # so that half-done work reaches the disk
        left = iter(range(statements, -1, -1))
        database.set_trace_callback(lambda _: next(left) or os.kill(os.getpid(), signal.SIGKILL))
        schema.migrate(database)


def migrate_on_a_full_disk(path, room):
    with closing(sqlite3.connect(path)) as database:
        schema.format_of(database)  # makes the write-ahead log's index, while there is room
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        try:
            schema.migrate(database)
        except sqlite3.OperationalError:
            os._exit(1)


def formats_after_faults(folder, fault, doses):
    """Migrate the released state under growing doses of a fault, until it gets through."""
    formats = []
    for dose in doses:
        state = released_state(folder / str(dose))
        history, before = history_of(state), Store(state, 1e9).load()
        failed = in_a_child(fault, state / "ehgw.db", dose)
        with reading(state / "ehgw.db") as database:  # which checks the tables against their format
            formats.append(schema.format_of(database))
        with closing(Store(state, 1e9)) as store:
            after = store.load()
            store.commit(after.reserved_slot)
        assert after.reserved_slot == before.reserved_slot and not store.losses
        assert after.learnt.checkpoint.to_bytes() == before.learnt.checkpoint.to_bytes()
        assert history_of(state) == history
        if not failed:
            return formats
    raise AssertionError("it never got through")


@pytest.mark.parametrize(
    ("fault", "doses"), [(migrate_until_killed, range(50)), (migrate_on_a_full_disk, range(0, 99_000, 1000))]
)
def test_a_migration_that_is_cut_short_anywhere_loses_nothing_and_is_done_again(tmp_path, fault, doses):
    formats = formats_after_faults(tmp_path, fault, doses)
    assert formats.count(1) > 3 and formats == sorted(formats) and formats[-1] == schema.FORMAT


def test_a_first_start_that_is_killed_anywhere_leaves_nothing_that_looks_damaged(tmp_path):
    for statements in range(12):
        (folder := tmp_path / str(statements)).mkdir()
        assert in_a_child(migrate_until_killed, folder / "ehgw.db", statements) == -signal.SIGKILL
        with closing(Store(folder, 1e9)) as store:
            store.commit(store.load().reserved_slot + 5)
        assert Store(folder, 1e9).load().reserved_slot == 5 and not store.losses


def test_reading_an_old_file_does_not_migrate_it(tmp_path):
    state = released_state(tmp_path)
    before = (state / "ehgw.db").read_bytes()
    assert history_of(state) and Store(state, 1e9).load().learnt
    assert (state / "ehgw.db").read_bytes() == before


@pytest.mark.parametrize("newer", [schema.FORMAT + 1, 99, 1000])
def test_a_newer_file_is_refused_by_every_way_in_and_left_untouched(tmp_path, newer):
    path = released_state(tmp_path) / "ehgw.db"
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {newer}")
    before = path.read_bytes()
    for way_in in (
        Store(path.parent, 1e9).load,
        lambda: history_of(path.parent),
        lambda: open_to_write(path),
    ):
        with pytest.raises(NewerStateError, match=f"state format {newer};"):
            way_in()
        assert list(path.parent.iterdir()) == [path] and path.read_bytes() == before
