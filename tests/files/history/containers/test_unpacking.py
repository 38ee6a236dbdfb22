"""Archives and workbooks give the history of the files in them, or are refused in bounded memory."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import tracemalloc
import zipfile

import openpyxl
import pytest
from odf import opendocument, table, text

from ehgw.errors import InputError
from ehgw.files.history import ReadOptions, read_history
from ehgw.files.history.containers import unpacking
from tests.files.history.field import MOTES, TIMES, VALUES, assert_clean, noted, one_mote, wide

CLEAN = "\n".join(wide()).encode()
BY_MOTE = {f"logs/{mote}.csv": "\n".join(one_mote(n, "time,temp")).encode() for n, mote in enumerate(MOTES)}
LOCAL_TIMES = [moment.replace(tzinfo=None) for moment in TIMES]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def xlsx(sheets, far_cell=None):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if far_cell:
            sheet[far_cell] = 1
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods():
    sheet = table.Table(name="Log")
    for row in [["time", *MOTES], *([t, *values] for t, values in zip(LOCAL_TIMES, VALUES, strict=True))]:
        sheet.addElement(cells := table.TableRow())
        for value in row:
            if isinstance(value, str):
                cells.addElement(cell := table.TableCell(valuetype="string"))
                cell.addElement(text.P(text=value))
            elif isinstance(value, float):
                cells.addElement(table.TableCell(valuetype="float", value=float(value)))
            else:
                cells.addElement(table.TableCell(valuetype="date", datevalue=value.isoformat()))
    document = opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet)
    document.write(buffer := io.BytesIO())
    return buffer.getvalue()


def sheet_rows(names, spell):
    return [
        [*names, *MOTES],
        *([*spell(t), *row] for t, row in zip(LOCAL_TIMES, VALUES.tolist(), strict=True)),
    ]


PACKED = {
    "gzip": lambda: gzip.compress(CLEAN),
    "bzip2": lambda: bz2.compress(CLEAN),
    "xz": lambda: lzma.compress(CLEAN),
    "zip": lambda: zipped({"export": CLEAN}),
    "zip from a Mac": lambda: zipped({"h.csv": CLEAN, "__MACOSX/._h.csv": b"\0\5", "map.png": b"\x89PNG"}),
    "zip with a licence": lambda: zipped({"h.csv": CLEAN, "LICENCE.txt": "Use it as you like.\n" * 900}),
    "zip of a file a mote": lambda: zipped(BY_MOTE),
    "zip of zips": lambda: zipped({f"{n[5:-4]}.zip": zipped({"data.csv": d}) for n, d in BY_MOTE.items()}),
    "tar of gzips": lambda: tarred({f"{name}.gz": gzip.compress(data) for name, data in BY_MOTE.items()}),
    "xlsx with a cover sheet": lambda: xlsx(
        {
            "About": [["Logger", "HX-2"], ["Rows", 120]],
            "Data": [["Log"], [], *sheet_rows(["time"], lambda t: [t])],
        }
    ),
    "xlsx with date and time apart": lambda: xlsx(
        {"Data": sheet_rows(["Date", "Time"], lambda t: [t.date(), t.time()])}
    ),
    "xlsx with a sheet a mote": lambda: xlsx(
        {m: [["time", "temp"], *zip(LOCAL_TIMES, VALUES[:, n], strict=True)] for n, m in enumerate(MOTES)}
    ),
    "ods": ods,
}


def read_bytes(folder, data, **options):
    (folder / "history").write_bytes(data)
    return read_history([folder / "history"], ReadOptions(**options))


@pytest.mark.parametrize("form", PACKED)
def test_every_container_gives_the_clean_history_whatever_its_name(tmp_path, form):
    assert_clean(read_bytes(tmp_path, PACKED[form]()))


def test_a_file_that_is_passed_over_is_named(tmp_path):
    assert noted(read_bytes(tmp_path, PACKED["zip with a licence"]()), "LICENCE.txt")


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(CLEAN)], daemon=True).start()
    assert_clean(read_history([pipe]))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"h.csv": data})])
def test_what_unpacks_past_the_limit_is_refused_without_being_held(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 16 * 2**20)
    packed = pack(b"1" * 17 * 2**20)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacked, is 16 MiB"):
        read_bytes(tmp_path, packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2**20


def test_a_narrowed_history_may_be_larger(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(InputError, match="with --since, --until or --only"):
        read_bytes(tmp_path, CLEAN)
    assert_clean(read_bytes(tmp_path, CLEAN, since_unix_s=0))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress(CLEAN)[:-40], "damaged or cut short"),
        (lambda: zipped({"h.csv": CLEAN})[:-40], "damaged or cut short"),
        (lambda: zipped({"h.csv": CLEAN}, zipfile.ZIP_BZIP2), "unpack it first"),
        (lambda: zipped({}), "holds no file of readings"),
        (lambda: zipped({"xl/workbook.xml": "<"}), "the workbook cannot be read"),
        (lambda: xlsx({"Data": [["time"]]}, far_cell="CA1048576"), "a sheet is too large"),
        (
            lambda: gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(CLEAN))))),
            "times over",
        ),
    ],
)
def test_a_container_that_cannot_be_opened_is_refused_with_its_cause(tmp_path, make, cause):
    with pytest.raises(InputError, match=f"history.*{cause}"):
        read_bytes(tmp_path, make())
