"""A file that can be read any number of times, wherever it lies."""

import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tarfile import TarError
from typing import IO
from zipfile import BadZipFile

from ehgw.errors import InputError

_DAMAGE = (
    EOFError,
    BadZipFile,
    TarError,
    zlib.error,
    lzma.LZMAError,
    NotImplementedError,
    ValueError,
    OverflowError,
)


@dataclass(frozen=True)
class Member:
    path: Path  # for messages and names; inside an archive, the archive stands as a folder
    size: int  # bytes
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    is_found: bool  # in a folder or an archive, not named by the user

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with reading(self.path), self.opener() as stream:
            yield stream

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns what a disk or a damaged archive raises into a message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, *_DAMAGE) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"{path}: cannot be read: {cause}") from None
