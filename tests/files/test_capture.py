import pytest

from ehgw.errors import InputError
from ehgw.files.capture import parse_line, read_capture


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('z/barn/north wall {"a": "b {c"}', ("z/barn/north wall", '{"a": "b {c"}', None)),
        ("my node/sensor/t/state -1.5", ("my node/sensor/t/state", "-1.5", None)),
        ('ha/sensor/t/friendly_name "Room 1"', ("ha/sensor/t/friendly_name", '"Room 1"', None)),
        ("gate/notice left open", ("gate/notice", "left open", None)),
        ("a/b (null)", ("a/b", "", None)),
        ("2026-03-01T10:00:00+0100 a/b 1", ("a/b", "1", "2026-03-01T10:00:00+0100")),
        ("1772359200.5 a/b 1", ("a/b", "1", "1772359200.5")),
        ('{"tst": "then", "topic": "a", "payload": {"t": 1}}', ("a", '{"t": 1}', "then")),
        ('{"topic": "a", "payload": 0}', ("a", "0", None)),
        ('{"topic": "a", "payl', None),
        ("time,mote,value", None),
    ],
)
def test_a_line_is_split_where_its_payload_begins(line, message):
    assert parse_line(line) == message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_capture_is_read_as_a_shell_on_windows_saves_it_with_indented_json(tmp_path, encoding):
    (tmp_path / "log").write_text('z/küche {\n  "t": 1\n}\n\na/b 2\n', encoding, newline="\r\n")
    first, second = read_capture(tmp_path / "log")
    assert (first.topic, "".join(first.payload.split()), second.payload) == ("z/küche", '{"t":1}', "2")


def test_an_indented_array_of_records_is_a_capture_too(tmp_path):
    (tmp_path / "log").write_text('[\n  {\n    "topic": "a",\n    "payload": "1"\n  }\n]')
    assert list(read_capture(tmp_path / "log")) == [("a", "1", None)]


def test_a_file_with_no_message_says_what_one_looks_like(tmp_path):
    (tmp_path / "log").write_text('{"temperature": 21}\n')
    with pytest.raises(InputError, match=r"log: holds no MQTT message.*mosquitto_sub -v"):
        list(read_capture(tmp_path / "log"))
