"""What must hold for any bytes at all. The first byte chooses the options, and a form feed parts files."""

import gzip
import io
import zipfile
from zoneinfo import ZoneInfo

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history import ReadOptions, read_history
from ehgw.wire.topics import is_id

OPTIONS = (
    ReadOptions(),
    ReadOptions(step_s=60),
    ReadOptions(header=True, decimal="comma", date_order="ymd"),
    ReadOptions(header=False, changes=True, step_s=3600),
    ReadOptions(time_column="2", mote_column="1", value_columns=("3", "4")),
    ReadOptions(time_column="none", mote_column="none", step_s=1, missing=(1,)),
    ReadOptions(since_unix_s=60, until_unix_s=1.8e9, motes=("a*",)),
    ReadOptions(time_column="1", value_columns=("2",)),
    ReadOptions(zone=ZoneInfo("Europe/Berlin"), encoding="shift_jis"),
    ReadOptions(value_columns=("c",), is_one_quantity=True),
    ReadOptions(time_column="1,2,3", mote_column="4,5"),
)


def _zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), data)
    return buffer.getvalue()


SEEDS = [
    b"\0time,a,b\n2026-03-01T10:00:00Z,1.5,\n2026-03-01T10:01:00Z,-999,2\n2026-03-01T10:02:00Z,NaN,3\n",
    b'\0Log\n"Zeit";"K\xfcche"\n13.03.26 10:00;1.001,5\n13.03.26 10:01;(2,5)\n13.03.26 10:02;3 W\n',
    b"\0entity_id,state,last_changed\na,1,2026-03-01\na,unavailable,2026-03-02\nb,2,2026-03-04\n",
    b"\0time,slot,mote,value\n1.0,1,'-a,1\n1.1,1,'-a,2\n2.0,2,b,3\n4.0,4,b,3\n",
    b"\0date time a\n3/14/2026 1:00 PM 1\n3/14/2026 2:00 PM 2\n",
    b"\0t\ta\n1 May 2026 10:00 +0200\t1\nMay 2, 2026 10:00\t2\n",
    b"\0year,month,day,hour,a\n2026,3,1,0,1\n2026,3,1,1,2\n",
    b"\0t,a\n1,1\n2,2\n3,2\n\ft,a\n1,3\n2,4\n3,1\n",
    b"\0date|a\n46000.5|1\n46001.5|2\n\fsep=;\nts;b\n20251209;1\n20251210;2\n",
    b"\0#t,a\n23:59,1\n00:00,2\n",
    b"\1 1 2.5 3\n4 5 6\n7 8 9\n",
    b"\4a,1700000000000,1,2\nb,1700000001000,3,4\n",
    b"\0Date Time (GMT-05:00),a\n2026-03-01 10:00,990 W\n2026-03-01 10:10,1.1 kW\n",
    b"\0t,host,probe,unit,value\n1,a,1,C,1.5\n1,a,2,F,40\n2,A,1,C,2\n2,a,2,F,41\n",
    b"\000101,2026,60,2350,1.5\n101,2026,60,2400,2.5\n101,2026,61,10,2\n",
    b"\0t;\xcf\xee\xe4\xe2\xe0\xeb\n1;2\n2;3\n",
    b"\x08time,a\n2026-10-25 02:30,1\n2026-10-25 02:00,2\n2026-10-25 03:00,2\n",
    b'\0{"t":1700000000,"id":"a","v":{"c":1}}\n{"t":1700000060,"id":"a","v":{"c":2}}\n',
    b'\0{"r":[{"metric":{"room":"a"},"values":[[1700000000,"1"],[1700000060,"2"]]}]}',
    b'\0{"tz":"CET","columns":["a"],"index":[1700000000,1700000060],"data":[[1],[2]]}',
    b'\x091700000000 tele/a/SENSOR {"x":{"c":1}}\n1700000060 tele/a/SENSOR {"x":{"c":2}}\n',
    b'\0m,r=a\\ b c=1i,s="x" 1700000000\nm,r=a\\ b c=2.5 1700000060\n',
    b"\0002026-03-01 10:00 a=1.5 b: 2 W\n2026-03-01 10:10 a=2.5 b: 3 W\n",
    b"\0" + gzip.compress(b"t,a\n1,1\n2,2.5\n", mtime=0),
    b"\0" + _zipped(b"t,a\n1,1\n2,2\n3,4\n"),
]


def check(data, folder):
    """Either a sound history or an InputError. Returns whether it was a history."""
    parts = data[1:].split(b"\f", 2)
    paths = [folder / f"{number}.csv" for number in range(len(parts))]
    for path, part in zip(paths, parts, strict=True):
        path.write_bytes(part)
    try:
        history = read_history(paths, OPTIONS[data[0] % len(OPTIONS) if data else 0])
    except InputError as error:
        assert str(folder) in str(error)
        return False
    assert all(map(is_id, history.motes)) and len(set(history.motes)) == len(history.motes)
    assert history.values.shape == (len(history.unix_s), len(history.motes))
    assert np.all(np.diff(history.unix_s) > 0)
    np.testing.assert_allclose(np.diff(history.unix_s), history.step_s, rtol=1e-6, atol=1e-4)
    assert not np.isinf(history.values).any() and not np.isnan(history.values).all(axis=0).any()
    assert all(note.isprintable() for note in history.notes)
    assert all(name.isprintable() for name in history.names.values())
    return True
