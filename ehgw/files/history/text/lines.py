"""A text file that streams past as lines, as often as it is asked to."""

import io
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from ehgw.errors import InputError
from ehgw.files.history.containers.members import Member
from ehgw.files.history.faults import NoHistoryError
from ehgw.files.history.limits import MAX_BYTES, MAX_LINE_CHARS
from ehgw.files.history.text.code_pages import guess_code_page
from ehgw.files.text import HEAD_BYTES, unicode_encoding

Line = tuple[int, str]
"""Its number from 1, and its text."""

_BLOCK_CHARS = 2**16
_BINARY = re.compile("[\x01-\x08\x0e-\x1a\x1c-\x1f]|SQLite format|^PAR1|^%PDF")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")  # as a log copied from a terminal has
_UNDECODED = re.compile("[\udc80-\udcff]")
_EVIDENCE_LINES, _EVIDENCE_BYTES = 200, 20_000


class TextFile:
    """Each line is Unicode or else in one code page, so that a line from another editor garbles no other."""

    def __init__(self, member: Member, code_page: str | None) -> None:
        self.member, self.origin = member, str(member.path)
        self.guessed_code_page: str | None = None
        self.cut_line = 0  # once it is reached: the last line, if no line feed ends it
        self._given_code_page = code_page
        start = next(self._blocks(), "")
        if _BINARY.search(start, 0, 16):
            raise NoHistoryError(f"{self.origin}: not a text file, nor a known archive; save it as CSV")
        self.start = self._decoded(start)  # enough to tell the form by

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        for number, line in self._undecoded_lines():
            yield number, line if line.isascii() else self._decoded(line)

    def count_lines(self) -> int:
        """Quickly, and so only roughly where many are blank."""
        return sum(block.count("\n") - block.count("\n\n") for block in self._blocks())

    def whole(self) -> str:
        if self.member.size > MAX_BYTES // 4:  # parsed JSON takes many times its size
            raise InputError(
                f"{self.origin}: too large: the limit for one JSON document is {MAX_BYTES >> 22} MiB; "
                "save it as JSON lines or CSV"
            )
        return self._decoded("".join(self._blocks()))

    def _blocks(self) -> Iterator[str]:
        encoding = unicode_encoding(self.member.head(HEAD_BYTES))
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        with self.member.open() as stream:
            text = io.TextIOWrapper(stream, encoding, errors)
            while block := text.read(_BLOCK_CHARS):
                block = block.replace("\0", "")  # a power cut leaves runs of them in a logger's file
                yield _COLOUR.sub("", block) if "\x1b" in block else block

    def _undecoded_lines(self) -> Iterator[Line]:
        number, rest = 1, ""
        for block in self._blocks():
            *lines, rest = (rest + block).split("\n")
            if len(lines[0] if lines else rest) > MAX_LINE_CHARS:
                raise InputError(
                    f"{self.origin}: line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters"
                )
            if any(lines):
                yield from ((n, line) for n, line in enumerate(lines, number) if line and not line.isspace())
            number += len(lines)
        if rest.strip():
            self.cut_line = number
            yield number, rest

    def _decoded(self, text: str) -> str:
        return _bytes(text).decode(self._code_page, "replace") if _UNDECODED.search(text) else text

    @cached_property
    def _code_page(self) -> str:
        if self._given_code_page:
            return self._given_code_page
        pieces = (
            piece for block in self._blocks() for piece in block.split("\n") if _UNDECODED.search(piece)
        )
        evidence = b"\n".join(map(_bytes, islice(pieces, _EVIDENCE_LINES)))
        self.guessed_code_page = guess_code_page(evidence[:_EVIDENCE_BYTES])
        return self.guessed_code_page


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")
