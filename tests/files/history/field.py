"""A small clean history, and ways to write it down."""

import argparse
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ehgw.cli.flags import history as history_flags
from ehgw.errors import InputError
from ehgw.files.history import ReadOptions, read_history

MOTES = ("hall", "m02", "shed")
START = datetime(2026, 3, 12, 18, tzinfo=UTC)
STEP_S = 600
TIMES = [START + timedelta(seconds=STEP_S * row) for row in range(120)]
VALUES = np.random.default_rng(1).normal(4, 6, (len(TIMES), len(MOTES))).round(2)


def iso(moment):
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def wide(time=iso, number=str, delimiter=",", header=("time", *MOTES), values=VALUES):
    rows = [[time(moment), *map(number, row.tolist())] for moment, row in zip(TIMES, values, strict=True)]
    return [delimiter.join(row) for row in ([header] if header else []) + rows]


def readings():
    return [(TIMES[row], MOTES[mote], value) for (row, mote), value in np.ndenumerate(VALUES)]


def long(header="time,sensor,value", form="{time},{mote},{value}"):
    rows = [form.format(time=iso(t), mote=m, number=MOTES.index(m) + 1, value=v) for t, m, v in readings()]
    return ([header] if header else []) + rows


def write(path, lines, encoding="utf-8", end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(line + end for line in lines).encode(encoding))
    return path


def read(folder, lines, **options):
    return read_history([write(folder / "history.csv", lines)], ReadOptions(**options))


def refusal(folder, lines, **options):
    with pytest.raises(InputError) as caught:
        read(folder, lines, **options)
    assert "history.csv" in str(caught.value)
    return str(caught.value)


def assert_clean(history, motes=MOTES, values=VALUES, start=START):
    assert history.motes == motes
    assert history.step_s == STEP_S
    np.testing.assert_allclose(history.values, values, rtol=1e-12)
    np.testing.assert_allclose(
        history.unix_s, start.timestamp() + STEP_S * np.arange(len(values)), rtol=0, atol=1
    )


def noted(history, words):
    return any(words in note for note in history.notes)


UNNAMED = ("column2", "column3", "column4")


EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def comma(value):
    return str(value).replace(".", ",")


def spaced(moment):
    return moment.strftime("%Y-%m-%d %H:%M:%S")


HEADER, *ROWS = wide()


def one_mote(index, header, extra=""):
    rows = [f"{iso(moment)},{value}{extra}" for moment, value in zip(TIMES, VALUES[:, index], strict=True)]
    return ([header] if header else []) + rows


def flags(*words):
    parser = argparse.ArgumentParser()
    history_flags.add_flags(parser)
    return history_flags.options(parser.parse_args(["history.csv", *words]))


def unix(moment):
    return f"{moment.timestamp():.0f}"
