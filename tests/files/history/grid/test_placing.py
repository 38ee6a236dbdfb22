"""Uneven times, changes of state and the gateway's own export all land on a regular grid."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.files.history.field import (
    MOTES,
    START,
    STEP_S,
    TIMES,
    VALUES,
    assert_clean,
    iso,
    noted,
    read,
    wide,
)

START_S = START.timestamp()


def stamp(unix_s):
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@pytest.mark.parametrize("step_s", [0.001, 0.02, 0.25, 1.5, 61, 86_400])
def test_the_step_is_found_exactly(tmp_path, step_s):
    history = read(tmp_path, wide(lambda moment: f"{START_S + step_s * TIMES.index(moment):.3f}"))
    assert history.step_s == step_s
    np.testing.assert_array_equal(history.values, VALUES)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("jitter_s", [2, 60, 120])
def test_jitter_moves_no_reading_to_another_row(tmp_path, jitter_s, seed):
    rng = np.random.default_rng(seed)
    history = read(
        tmp_path, wide(lambda moment: stamp(moment.timestamp() + rng.uniform(-jitter_s, jitter_s)))
    )
    assert history.step_s == STEP_S
    np.testing.assert_array_equal(history.values, VALUES)


def test_an_outage_is_empty_rows(tmp_path):
    lines, expected = wide(), VALUES.copy()
    del lines[31:71]
    expected[30:70] = np.nan
    assert_clean(read(tmp_path, lines), values=expected)


@pytest.mark.parametrize("in_turn", [False, True])
def test_nine_empty_cells_in_ten_read_alike_wide_and_long(tmp_path, in_turn):
    rng = np.random.default_rng(2)
    values = np.full((400, 20), np.nan)
    for row in range(400):
        values[row, [2 * row % 20, (2 * row + 1) % 20] if in_turn else rng.permutation(20)[:2]] = rng.normal(
            size=2
        )
    as_wide = ["time," + ",".join(f"m{n:02}" for n in range(20))]
    as_wide += [
        f"{START_S + 60 * n}," + ",".join(map(str, row)).replace("nan", "") for n, row in enumerate(values)
    ]
    as_long = ["time,mote,value"]
    as_long += [
        f"{START_S + 60 * n},m{m:02},{v}" for (m, n), v in np.ndenumerate(values.T) if not np.isnan(v)
    ]
    for lines in (as_wide, as_long):
        history = read(tmp_path, lines)
        assert history.step_s == 60
        np.testing.assert_array_equal(history.values, values)


def test_readings_at_random_times_keep_their_mean(tmp_path):
    rng = np.random.default_rng(3)
    times = START_S + np.cumsum(rng.exponential(100, (500, 3)), axis=0).round()
    lines = ["time,mote,value", *(f"{t},{MOTES[m]},{m + 0.5}" for (_, m), t in np.ndenumerate(times))]
    history = read(tmp_path, lines)
    assert 50 <= history.step_s <= 100
    np.testing.assert_allclose(np.nanmean(history.values, axis=0), [0.5, 1.5, 2.5])


def test_a_longer_step_averages(tmp_path):
    history = read(tmp_path, wide(), step_s=3 * STEP_S)
    assert history.step_s == 3 * STEP_S and noted(history, "Averaged")
    np.testing.assert_allclose(history.values[1:40], VALUES[2:119].reshape(39, 3, 3).mean(axis=1))


def test_since_and_until_keep_a_stretch(tmp_path):
    history = read(tmp_path, wide(), since_unix_s=TIMES[10].timestamp(), until_unix_s=TIMES[50].timestamp())
    assert_clean(history, values=VALUES[10:50], start=TIMES[10])


def test_a_home_assistant_state_holds_until_it_changes_or_is_unavailable(tmp_path):
    values = np.cumsum(VALUES > 4, axis=0) / 2
    values[40:55, 1] = np.nan
    lines = ["entity_id,state,last_changed"]
    for mote, column in zip(MOTES, values.T, strict=True):
        states = ["unavailable" if np.isnan(value) else str(value) for value in column]
        changed = [row for row, state in enumerate(states) if row in (0, 119) or state != states[row - 1]]
        lines += [f"sensor.{mote},{states[row]},{stamp(TIMES[row].timestamp())}" for row in changed]
    lines += [f"light.porch,{state},{iso(TIMES[row])}" for row, state in ((0, "on"), (9, "off"))]
    history = read(tmp_path, lines)
    assert_clean(history, tuple(f"sensor.{mote}" for mote in MOTES), values)
    assert noted(history, "light.porch: no readings") and noted(history, "changes of state")
    assert np.isnan(read(tmp_path, lines, changes=False).values).mean() > 0.4


def test_a_state_that_ends_within_its_row_is_still_a_reading(tmp_path):
    lines = ["entity_id,state,last_changed", "a,1.5,0", "a,unavailable,5", "b,2.5,0", "b,3.5,60"]
    np.testing.assert_array_equal(read(tmp_path, lines, step_s=60).values, [[1.5, 2.5], [np.nan, 3.5]])


def test_home_assistants_hourly_means_are_not_held(tmp_path):
    lines = ["entity_id,state,last_changed"]
    lines += [f"sensor.a,{hour}.5,{iso(START - timedelta(hours=hour))}" for hour in range(30, 0, -1)]
    lines += [
        f"sensor.a,{value},{iso(t + timedelta(seconds=1))}"
        for t, value in zip(TIMES, VALUES[:, 0], strict=True)
    ]
    column = read(tmp_path, lines).values[:, 0]
    assert np.flatnonzero(~np.isnan(column[:180])).tolist() == list(range(0, 180, 6))
    np.testing.assert_array_equal(column[180:], VALUES[:, 0])


@pytest.mark.parametrize("slot_s", [0.05, 1, 300])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_gateways_export_gives_one_row_a_slot(tmp_path, slot_s, channels):
    rng = np.random.default_rng(4)
    motes = ["'-roof", *(f"m{n}" for n in range(9))]
    expected = np.full((300, 10), np.nan)
    lines = ["time,slot,mote,value"]
    for row in [*range(100), *range(160, 300)]:
        # After the downtime the slots have another phase, and their numbers have jumped.
        shift, slot = (0.4, 2**33 + row + 1000) if row > 100 else (0, 2**33 + row)
        for mote in sorted(rng.permutation(10)[:channels]):
            for sample, value in enumerate(rng.normal(size=4)):
                time = stamp(START_S + slot_s * (row + shift + rng.uniform(0, 0.02) + 0.2 * sample))
                lines.append(f"{time},{slot},{motes[mote]},{value}")
                expected[row, mote] = value
    history = read(tmp_path, lines)
    assert history.step_s == slot_s
    order = [history.motes.index(mote.lstrip("'")) for mote in motes]
    np.testing.assert_array_equal(history.values[:, order], expected)
