"""Text files, however an editor saved them."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ehgw.errors import InputError

HEAD_BYTES = 400
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with every line ending as a line feed."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path}: too large: the limit is {max_bytes / 2**20:g} MiB")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start}: not text in UTF-8, UTF-16 or Windows-1252") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def unicode_encoding(head: bytes) -> str:
    """The encoding that a file's first HEAD_BYTES show, which is UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero byte beside each ASCII character.
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return "utf-8"


def _decode(data: bytes) -> str:
    encoding = unicode_encoding(data[:HEAD_BYTES])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        return _decode_by_line(data)


def _decode_by_line(data: bytes) -> str:
    """Each line as UTF-8 or else Windows-1252, so that one from another editor does not garble the rest."""
    data.decode("cp1252")  # raises, with the place in the file, for what is neither
    text = io.StringIO(newline="")
    for line in io.BytesIO(data):
        try:
            text.write(line.decode("utf-8"))
        except UnicodeDecodeError:
            text.write(line.decode("cp1252"))
    return text.getvalue()


def as_csv_text(mote: str) -> str:
    """A spreadsheet would take an id that starts with a minus for a formula."""
    return f"'{mote}" if mote.startswith("-") else mote


def check_writable(path: Path) -> None:
    """Refuse before the work a file that clearly could not be written after it."""
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if not (os.access(path.parent, os.W_OK) or os.access(path, os.W_OK)):
        raise InputError(f"{path}: cannot be written: the folder {path.parent} is read-only to this user")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write a file whole or not at all, so that a failure leaves the old one as it was."""
    special = path.exists() and not path.is_file()  # /dev/stdout and pipes cannot be replaced
    target = path if special else Path(os.path.realpath(path))  # `resolve` raises on a looped link
    draft = target if special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not special:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if not special:
            with suppress(OSError):
                draft.unlink()
