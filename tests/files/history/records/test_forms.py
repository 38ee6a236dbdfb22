"""JSON in the shapes that services give it, MQTT logs and line protocol give the clean history."""

import json

import pytest

from tests.files.history.field import (
    MOTES,
    TIMES,
    VALUES,
    assert_clean,
    iso,
    noted,
    read,
    readings,
    refusal,
    spaced,
    unix,
)

ROWS = [
    (moment, dict(zip(MOTES, row, strict=True))) for moment, row in zip(TIMES, VALUES.tolist(), strict=True)
]
SERIES = {mote: list(zip(TIMES, VALUES[:, n].tolist(), strict=True)) for n, mote in enumerate(MOTES)}


def ms(moment):
    return int(moment.timestamp()) * 1000


DOCUMENTS = {
    "a list of rows": [{"time": iso(t), **row} for t, row in ROWS],
    "a list of readings": [{"sensor": m, "ts": ms(t), "value": v} for t, m, v in readings()],
    "ThingSpeak": {
        "channel": {"id": 9, "name": "Farm", "latitude": "52.1", "created_at": "2020-01-01T00:00:00Z"},
        "feeds": [{"created_at": iso(t), "entry_id": n, **row} for n, (t, row) in enumerate(ROWS)],
    },
    "Open-Meteo": {
        "latitude": 52.5,
        "generationtime_ms": 0.4,
        "utc_offset_seconds": 3600,
        "hourly": {"time": [spaced(t + 6 * (TIMES[1] - TIMES[0])) for t in TIMES]}
        | dict(zip(MOTES, VALUES.T.tolist(), strict=True)),
    },
    "Prometheus": {
        "status": "success",
        "data": {
            "resultType": "matrix",
            "result": [
                {
                    "metric": {"__name__": "c", "job": "x", "room": m},
                    "values": [[t.timestamp(), str(v)] for t, v in own],
                }
                for m, own in SERIES.items()
            ],
        },
    },
    "InfluxDB 1": {
        "results": [
            {
                "statement_id": 0,
                "series": [
                    {
                        "name": "air",
                        "tags": {"host": m},
                        "columns": ["time", "mean"],
                        "values": [[iso(t), v] for t, v in own],
                    }
                    for m, own in SERIES.items()
                ],
            }
        ]
    },
    "Graphite": [
        {"target": m, "datapoints": [[v, int(unix(t))] for t, v in own]} for m, own in SERIES.items()
    ],
    "ThingsBoard": {m: [{"ts": ms(t), "value": str(v)} for t, v in own] for m, own in SERIES.items()},
    "Home Assistant": [
        [
            {
                "entity_id": m,
                "state": str(v),
                "attributes": {"unit_of_measurement": "°C"},
                "last_changed": iso(t),
            }
            for t, v in own
        ]
        for m, own in SERIES.items()
    ],
    "Firebase": {"log": {f"-Nx{n}": {"timestamp": ms(t), **row} for n, (t, row) in enumerate(ROWS)}},
    "pandas, by column": {m: {str(ms(t)): v for t, v in own} for m, own in SERIES.items()},
    "pandas, by index": {iso(t): row for t, row in ROWS},
    "pandas, split": {"columns": MOTES, "index": [ms(t) for t in TIMES], "data": VALUES.tolist()},
    "sensors with their readings": {
        "exported": iso(TIMES[-1]),
        "sensors": [
            {"name": m, "readings": [{"t": iso(t), "c": v} for t, v in own]} for m, own in SERIES.items()
        ],
    },
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("form", DOCUMENTS)
def test_every_json_document_gives_the_clean_history(tmp_path, form, indent):
    assert_clean(read(tmp_path, [json.dumps(DOCUMENTS[form], indent=indent)]))


def climate(value):
    return {"temp": value, "hum": 50.5}


def uplink(moment, mote, value):
    return {
        "end_device_ids": {
            "device_id": mote,
            "application_ids": {"application_id": "farm"},
            "dev_eui": f"A8{mote}",
        },
        "received_at": iso(moment),
        "uplink_message": {
            "f_cnt": TIMES.index(moment),
            "decoded_payload": climate(value),
            "rx_metadata": [{"time": iso(moment), "rssi": -80}] * 3,
        },
    }


def tasmota(moment, mote, value):
    return json.dumps({"Time": spaced(moment), "BME280" if mote == "shed" else "AM2301": climate(value)})


LINES = {
    "JSON lines": lambda t, m, v: json.dumps({"time": iso(t), "device": m, **climate(v)}),
    "indented JSON, one after the other": lambda t, m, v: json.dumps(
        {"time": iso(t), "id": m, **climate(v)}, indent=1
    ),
    "The Things Stack's storage": lambda t, m, v: json.dumps({"result": uplink(t, m, v)}),
    "MongoDB": lambda t, m, v: json.dumps(
        {"_id": {"$oid": f"x{ms(t)}{m}"}, "at": {"$date": iso(t)}, "node": m, **climate(v)}
    ),
    "Telegraf": lambda t, m, v: json.dumps(
        {"fields": climate(v), "name": "air", "tags": {"room": m}, "timestamp": ms(t)}
    ),
    "mosquitto_sub -v, with two kinds of chip": lambda t, m, v: (
        f"tele/{m}/SENSOR {tasmota(t, m, v)}\ntele/{m}/LWT Online"
    ),
    "mosquitto_sub with times": lambda t, m, v: f"{t:%FT%T%z} zigbee2mqtt/{m} {json.dumps(climate(v))}",
    "mosquitto_sub with bare numbers": lambda t, m, v: f"{unix(t)} {m}/temp {v}\n{unix(t)} {m}/hum 50",
    "mosquitto_sub -F %j": lambda t, m, v: json.dumps(
        {"tst": iso(t), "topic": f"v3/farm/devices/{m}/up", "qos": 0, "payload": json.dumps(climate(v))}
    ),
    "a logger's time before JSON": lambda t, m, v: f"{spaced(t)} {json.dumps({'node': m, **climate(v)})}",
    "logfmt": lambda t, m, v: f'ts={iso(t)} node="{m}" temp={v} hum=50',
    "a sketch's output": lambda t, m, v: f"{spaced(t)} -> Room: {m}, temp: {v} °C, Hum: 50 %",
    "line protocol": lambda t, m, v: f'air,site=a\\ b,room={m} temp={v},hum=50i,note="x, y" {ms(t)}000000',
    "line protocol, a field a line": lambda t, m, v: (
        f"air,room={m} temp={v} {unix(t)}\nair,room={m} hum=50 {unix(t)}"
    ),
    "line protocol, a measurement a quantity": lambda t, m, v: (
        f"temp,room={m} value={v} {unix(t)}\nhum,room={m} value=50 {unix(t)}"
    ),
    "JSON in a table's cell": lambda t, m, v: f"{iso(t)};{m};{json.dumps(climate(v))}",
}


@pytest.mark.parametrize("form", LINES)
def test_records_of_two_quantities_ask_for_one_and_give_the_clean_history(tmp_path, form):
    lines = [LINES[form](*reading) for reading in readings()]
    message = refusal(tmp_path, lines)
    assert "--value-column" in message and "temp'" in message
    assert_clean(read(tmp_path, lines, value_columns=("temp",)))


@pytest.mark.parametrize(
    "nest",
    [
        lambda row: {m: climate(v) for m, v in row.items()},
        lambda row: {"all": [{"id": m, **climate(v)} for m, v in row.items()]},
    ],
)
def test_a_record_may_hold_all_motes(tmp_path, nest):
    lines = [json.dumps({"time": iso(moment), **nest(row)}) for moment, row in ROWS]
    assert "--value-column" in refusal(tmp_path, lines)
    history = read(tmp_path, lines, value_columns=("temp",))
    assert_clean(history, tuple(f"all.{mote}" if '"all"' in lines[0] else mote for mote in MOTES))


def test_a_tag_that_is_a_number_names_a_mote(tmp_path):
    lines = [f"air,unit_no={MOTES.index(m)} c={v} {unix(t)}" for t, m, v in readings()]
    assert_clean(read(tmp_path, lines), ("0", "1", "2"))


def test_a_torn_json_line_is_left_out_and_reported(tmp_path):
    lines = [json.dumps(record) for record in DOCUMENTS["a list of rows"]]
    history = read(tmp_path, [*lines, lines[0][:20]])
    assert_clean(history)
    assert noted(history, "line 121: it is no JSON")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (['{"a": [', '{"b": 1}', '{"b": 2}'], "line 3: not valid JSON"),
        (["[" * 100_000], "nested too deeply"),
        (["farm/hall/temp 21.5", "farm/shed/temp 20.5"] * 9, "mosquitto_sub -F"),
    ],
)
def test_records_that_cannot_be_read_are_refused_with_the_cause(tmp_path, lines, cause):
    assert cause in refusal(tmp_path, lines)
