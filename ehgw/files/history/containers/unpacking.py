"""Opens folders, archives and workbooks down to their text files. Nothing is written to disk.

A container is known by its first bytes, whatever its name.
"""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ehgw.errors import InputError
from ehgw.files.history.containers.folders import is_aside, list_files, may_hold_readings, natural_order
from ehgw.files.history.containers.members import Member, reading
from ehgw.files.history.containers.workbooks import is_workbook, sheets_as_zip
from ehgw.files.history.limits import MAX_BYTES, MAX_FILES, MAX_NARROWED_BYTES, MAX_NESTING

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _ZIP_ENTRY, _OLD_EXCEL = (b"PK\3\4", b"PK\5\6"), b"PK\1\2", b"\xd0\xcf\x11\xe0"
_TAR_MARK = slice(257, 262)
_CHUNK_BYTES = 2**20


def unpack(paths: Sequence[Path], is_narrowed: bool) -> list[Member]:
    """The text files in and below these paths. `is_narrowed` says that only a part of them will be kept."""
    unpacker = _Unpacker(MAX_NARROWED_BYTES if is_narrowed else MAX_BYTES)
    files: dict[Path, bool] = {}
    for path in paths:
        with reading(path):
            files |= dict.fromkeys(list_files(path), True) if path.is_dir() else {path: False}
    for path, is_found in files.items():
        unpacker.add(unpacker.from_disk(path, is_found), depth=0)
    if not unpacker.members:
        raise InputError(f"{paths[0]}: holds no file of readings")
    return unpacker.members


class _Unpacker:
    def __init__(self, max_bytes: int) -> None:
        self.members: list[Member] = []
        self.max_bytes = max_bytes
        self.text_bytes = self.held_bytes = self.files = 0

    def from_disk(self, path: Path, is_found: bool) -> Member:
        with reading(path):
            member = Member(path, path.stat().st_size, lambda: path.open("rb"), is_found)
            return member if path.is_file() else _in_memory(member, self._held(member))  # a pipe reads once

    def add(self, member: Member, depth: int) -> None:
        self._check(member.path, member.size)
        if depth > MAX_NESTING:
            raise InputError(f"{member.path}: packed more than {MAX_NESTING} times over; unpack it first")
        contents = self._contents(member)
        if contents is None:
            self.text_bytes += member.size
            self.members.append(member)
        for inner in contents or ():
            self.add(inner, depth + 1)

    def _contents(self, member: Member) -> list[Member] | None:
        """None for a file that is no container."""
        head = member.head(_TAR_MARK.stop)
        for mark, opener in _COMPRESSIONS.items():
            if head.startswith(mark):
                return [self._decompressed(member, opener)]
        if head.startswith((*_ZIP, _OLD_EXCEL)):
            return self._unzipped(member)
        return _wanted(member, list(self._untarred(member))) if head[_TAR_MARK] == b"ustar" else None

    def _decompressed(self, member: Member, decompressor: Callable[[IO[bytes]], Any]) -> Member:
        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with member.opener() as packed, decompressor(packed) as stream:
                yield stream

        size = 0
        with reading(member.path), opener() as stream:  # only counts: the header's own figure may be wrong
            while chunk := stream.read(_CHUNK_BYTES):
                self._check(member.path, size := size + len(chunk))
        return replace(member, size=size, opener=opener)

    def _unzipped(self, member: Member) -> list[Member]:
        data = self._held(member)
        if data.startswith(_OLD_EXCEL):
            data = sheets_as_zip(data, member.path)
        archive = _open_zip(data, member.path)
        if is_workbook(archive.namelist()):
            self._check(member.path, sum(entry.file_size for entry in archive.infolist()))
            archive = _open_zip(sheets_as_zip(data, member.path), member.path)
        entries = [entry for entry in archive.infolist() if entry.filename and not entry.is_dir()]
        self._count(member.path, len(entries))
        for entry in entries:
            # Other methods cannot be unpacked a piece at a time.
            if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{member.path}: has a password or an unusual compression; unpack it first")
        inside = [_inside(member, e.filename, e.file_size, partial(archive.open, e)) for e in entries]
        return _wanted(member, inside)

    def _untarred(self, member: Member) -> Iterator[Member]:
        self._reserve(member.path, member.size)
        with member.open() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                self._count(member.path, 1)
                if entry.isfile() and not entry.issparse() and (file := archive.extractfile(entry)):
                    yield _inside(member, entry.name, entry.size, partial(BytesIO, file.read()))

    def _held(self, member: Member) -> bytes:
        self._reserve(member.path, member.size)
        with member.open() as stream:
            data = stream.read(member.size or MAX_BYTES + 1)  # a pipe has no size
        self._reserve(member.path, len(data) - member.size)
        return data

    def _reserve(self, path: Path, size: int) -> None:
        self.held_bytes += size
        if self.held_bytes > MAX_BYTES:
            raise InputError(f"{path}: too large: the limit for archives and pipes is {MAX_BYTES >> 20} MiB")

    def _check(self, path: Path, size: int) -> None:
        if self.text_bytes + size > self.max_bytes:
            wider = f", or {MAX_NARROWED_BYTES >> 20:,} with --since, --until or --only"
            raise InputError(
                f"{path}: too large: the limit for all files, unpacked, is {self.max_bytes >> 20:,} MiB"
                + (wider if self.max_bytes < MAX_NARROWED_BYTES else "")
            )
        if len(self.members) >= MAX_FILES:
            raise _too_many(path)

    def _count(self, path: Path, files: int) -> None:
        self.files += files
        if self.files > 2 * MAX_FILES:  # with room for folders and other files
            raise _too_many(path)


def _too_many(path: Path) -> InputError:
    return InputError(f"{path}: too many files: the limit is {MAX_FILES:,}")


def _open_zip(data: bytes, path: Path) -> zipfile.ZipFile:
    if data.count(_ZIP_ENTRY) > 2 * MAX_FILES:
        raise _too_many(path)
    with reading(path):
        return zipfile.ZipFile(BytesIO(data))


def _in_memory(member: Member, data: bytes) -> Member:
    return replace(member, size=len(data), opener=partial(BytesIO, data))


def _inside(archive: Member, name: str, size: int, opener: Callable[[], IO[bytes]]) -> Member:
    parts = (part for part in PurePosixPath(name.replace("\\", "/")).parts if part.strip("/."))
    return Member(archive.path.joinpath(*parts), size, opener, is_found=True)


def _wanted(archive: Member, inside: list[Member]) -> list[Member]:
    """Of an archive's files, those that may hold readings. A lone file may have any name."""
    shown = [member for member in inside if not is_aside(member.path.relative_to(archive.path))]
    if len(shown) == 1:
        return [replace(shown[0], is_found=archive.is_found)]
    wanted = [member for member in shown if may_hold_readings(member.path.relative_to(archive.path))]
    return sorted(wanted, key=lambda member: natural_order(member.path))
