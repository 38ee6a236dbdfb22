"""Reads each file of a history, and passes over those in a folder or an archive that hold something else."""

from collections.abc import Callable
from dataclasses import replace

from ehgw.errors import InputError
from ehgw.files.history.containers.members import Member
from ehgw.files.history.faults import NoHistoryError
from ehgw.files.history.limits import MAX_FILE_CELLS
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.records.table import record_table, with_json_cells_opened
from ehgw.files.history.series.file_names import possible_file_names
from ehgw.files.history.series.scan import read_sheet, too_many_cells
from ehgw.files.history.series.series import Sheet
from ehgw.files.history.tables.delimited import delimited_table
from ehgw.files.history.tables.header import TOP_ROWS
from ehgw.files.history.text.lines import TextFile
from ehgw.files.history.times.date_order import DateOrder, OrderNotShownYetError
from ehgw.files.history.words import count, listed, quoted

_SMALL_SHARE = 0.25  # of the largest file; what describes the stations is small beside what they read
_CAUSES_SHOWN = 3
_MAX_LINES = MAX_FILE_CELLS + TOP_ROWS


def read_sheets(
    members: list[Member], options: ReadOptions, progress: Callable[[float], None]
) -> tuple[list[Sheet], list[str]]:
    """The sheets in the files' order, and notes."""
    reader = _SheetReader(members, options, progress)
    small_last = sorted(members, key=reader.is_small)
    reader.date_order.files_to_come = len(members) > 1
    postponed = [member for member in small_last if not reader.read(member)]
    reader.date_order.files_to_come = False
    for member in postponed:
        reader.read(member)
    if not reader.sheets:
        raise next(iter(reader.passed_over.values()))
    progress(1.0)
    sheets = [reader.sheets[member] for member in members if member in reader.sheets]
    return sheets, _sheet_notes(sheets) + _passed_over_notes(reader.passed_over)


class _SheetReader:
    def __init__(
        self, members: list[Member], options: ReadOptions, progress: Callable[[float], None]
    ) -> None:
        self.sheets: dict[Member, Sheet] = {}
        self.passed_over: dict[Member, InputError] = {}
        self.date_order = DateOrder(options.date_order)
        self._options, self._progress = options, progress
        self._largest = max(member.size for member in members)
        self._total_bytes, self._done_bytes = sum(member.size for member in members) or 1, 0
        names = possible_file_names([member.path for member in members])
        self._file_names = dict(zip(members, names, strict=True))
        self._cells_left = MAX_FILE_CELLS
        self._headers: set[tuple[str, ...]] = set()  # of the files that hold readings
        self._span_s = (float("inf"), float("-inf"))

    def is_small(self, member: Member) -> bool:
        return member.is_found and member.size < _SMALL_SHARE * self._largest

    def read(self, member: Member) -> bool:
        """False if it must be read again after the others."""

        def progress(share: float) -> None:
            self._progress((self._done_bytes + share * member.size) / self._total_bytes)

        header: tuple[str, ...] | None = None
        try:
            file = TextFile(member, self._options.encoding)
            may_be_endless = member.size > _MAX_LINES and not self._options.is_narrowed
            if may_be_endless and file.count_lines() > _MAX_LINES:
                raise too_many_cells(file.origin)
            table = record_table(file) or with_json_cells_opened(delimited_table(file, self._options.header))
            header = tuple(column.key for column in table.columns)
            sheet = read_sheet(
                member.path,
                self._file_names[member],
                table,
                self._options,
                self.date_order,
                self._cells_left,
                progress,
            )
            if self._is_odd(member, header) and not self._belongs(sheet):
                raise NoHistoryError(f"{member.path}: its columns and its times are unlike the other files'")
        except OrderNotShownYetError:
            if not self.is_small(member):
                self._headers.add(header or ())
            return False
        except InputError as error:
            is_foreign = isinstance(error, NoHistoryError) or (header and self._is_odd(member, header))
            if not (member.is_found and is_foreign):
                raise
            self.passed_over[member] = error
        else:
            if page := file.guessed_code_page:
                sheet = replace(sheet, notes=[f"Read the text as {page} (see --encoding).", *sheet.notes])
            self._keep(member, header, sheet)
        self._done_bytes += member.size
        return True

    def _keep(self, member: Member, header: tuple[str, ...], sheet: Sheet) -> None:
        self.sheets[member] = sheet
        self._cells_left -= sheet.cells
        self._headers.add(header)
        self._span_s = min(self._span_s[0], sheet.span_s[0]), max(self._span_s[1], sheet.span_s[1])

    def _is_odd(self, member: Member, header: tuple[str, ...]) -> bool:
        return self.is_small(member) and bool(self._headers) and header not in self._headers

    def _belongs(self, sheet: Sheet) -> bool:
        """Whether it has readings over time, within or near the others' span."""
        first_s, last_s = self._span_s
        is_near = 2 * first_s - last_s <= sheet.span_s[0] and sheet.span_s[1] <= 2 * last_s - first_s
        is_series = not sheet.cells or sheet.cells > 2 * len(sheet.series)
        return is_series and (is_near or not self.sheets)


def _sheet_notes(sheets: list[Sheet]) -> list[str]:
    """Each note once, with its files unless it holds for all that have readings."""
    sheets = [sheet for sheet in sheets if sheet.cells] or sheets
    files: dict[str, list[str]] = {}
    for sheet in sheets:
        for note in sheet.notes:
            files.setdefault(note, []).append(quoted(sheet.path.name))
    return [note if len(own) == len(sheets) else f"{listed(own, 3)}: {note}" for note, own in files.items()]


def _passed_over_notes(errors: dict[Member, InputError]) -> list[str]:
    causes = [str(error).partition("; ")[0] for error in errors.values()]
    notes = [
        f"Passed over {cause if cause.isprintable() else repr(cause)}." for cause in causes[:_CAUSES_SHOWN]
    ]
    if others := [quoted(member.path.name) for member in errors][_CAUSES_SHOWN:]:
        notes.append(f"Passed over {count(len(others), 'more file')}: {listed(others)}.")
    return notes
