"""Workbooks in xlsx. Users' text stays text in them, whatever it looks like."""

import contextlib
import datetime
import io
import itertools
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from ...arrays.kinds import Array
from ...errors import IsocolError, require, warn
from ..common import limits
from ..common.options import ReadOptions
from .headers import meaning
from .layout import find_start, is_blank, is_comment
from .sinks import ResultColumn, RowSink, Schema, value_text
from .table import BATCH_ROWS, MAX_COLUMNS, SAMPLE_ROWS, Batch, Table, batch_of

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell import Cell

MAX_ROWS = 1_048_576
_MAX_CELL = 32_767  # characters
_MAX_NUMBER = 10**15  # Excel keeps 15 digits
_RANGE = re.compile(rb"(?:mergeCell|hyperlink) [^<>]*?ref=.([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, ValueError, TypeError)


def _text(cell: "Cell") -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _load(path: Path, name: str, **options: bool) -> "openpyxl.Workbook":
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= limits.WORKBOOK_BYTES:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), **options)
    except _DAMAGE as error:
        raise IsocolError(
            f"Cannot read {name} as a workbook ({error}). Save it again as xlsx, or as CSV."
        ) from None
    raise IsocolError(
        f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit for a workbook is "
        f"{limits.WORKBOOK_BYTES / 1e6:.0f} MB. Save it as CSV."
    )


class Workbook(Table):
    row_word = "row"

    def __init__(self, path: Path, name: str, options: ReadOptions) -> None:
        self.path = path
        self.name = name
        self._book = _load(path, name, read_only=True, data_only=True)
        titles = [sheet.title for sheet in self._book.worksheets]
        if options.sheet is not None and options.sheet not in titles:
            raise IsocolError(
                f"{name} has no sheet {options.sheet!r}. Choose from {', '.join(titles)}."
            )
        self.sheet = options.sheet or self._choose_sheet(options)
        self.header_row, self._first = self._survey(self._first_rows(self.sheet))
        among = f" of {len(titles)} (--sheet)" if len(titles) > 1 else ""
        self.description = f"sheet {self.sheet!r}{among}"

    def _first_rows(self, title: str) -> list[list[str]]:
        return list(itertools.islice(self._rows(title), SAMPLE_ROWS))

    def _promise(self, title: str) -> int:
        """2 if a sheet's header names coordinates, 1 if it has rows of numbers, and else 0."""
        rows = self._first_rows(title)
        start = find_start(rows)
        if start is None:
            return 0
        names = [] if start.header is None else rows[start.header]
        return 1 + (len({found.axis for found in map(meaning, names) if found}) >= 2)

    def _choose_sheet(self, options: ReadOptions) -> str:
        sheets = self._book.worksheets
        visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        promise = {title: self._promise(title) for title in visible}
        if not any(promise.values()):
            hidden = [s.title for s in sheets if s.title not in visible and self._promise(s.title)]
            remedy = (
                f"The hidden sheet {hidden[0]!r} has coordinates: read it with --sheet"
                if hidden
                else ""
            )
            raise IsocolError(
                f"{self.name} has no row with two coordinates on a visible sheet. "
                f"{remedy or 'Give a list of points, one in each row'}."
            )
        first, *others = (title for title in visible if promise[title] == max(promise.values()))
        if others:
            options.guess(
                f"In {self.name}, only the sheet {first!r} is read, though there are coordinates "
                f"in {', '.join(map(repr, others))} too. Choose with --sheet."
            )
        return first

    def _rows(self, title: str) -> Iterator[list[str]]:
        sheet = self._book[title]
        sheet.reset_dimensions()  # some programs state them wrongly
        try:
            for row in itertools.islice(rows := sheet.iter_rows(), MAX_ROWS):
                cells = ["" if cell.value is None else _text(cell) for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield cells
        except _DAMAGE as error:
            raise IsocolError(f"{self.name} is damaged ({error}). Save it again.") from None
        if next(rows, None) is not None:
            raise IsocolError(
                f"{self.name} has rows past row {MAX_ROWS:,}, the last row of a worksheet. Remove "
                "those rows, or save the list as CSV."
            )

    def _checked(self, number: int, row: list[str]) -> list[str]:
        """One cell far to the right stands for all those before it."""
        what = f"Row {number} of {self.name} has {{}} columns"
        limits.check(len(row), MAX_COLUMNS, what, "Remove the cells far to the right")
        return row

    def batches(self) -> Iterator[Batch]:
        numbered = itertools.islice(enumerate(self._rows(self.sheet), 1), self._first, None)
        data = (
            (n, self._checked(n, row))
            for n, row in numbered
            if not is_blank(row) and not is_comment(row, len(row))
        )
        while part := list(itertools.islice(data, BATCH_ROWS)):
            yield batch_of([row for _, row in part], [n for n, _ in part], self.width)

    def close(self) -> None:
        self._book.close()


def _escaped(text: str) -> str:
    """XML has no place for control characters; this is Excel's own escape."""
    if len(text) > _MAX_CELL:
        raise IsocolError(
            f"A cell of a workbook holds {_MAX_CELL:,} characters at most, and {text[:20]!r}… is "
            "longer. Write CSV or a .gpkg."
        )
    return re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", lambda match: f"_x{ord(match[0]):04X}_", text)


def _put(cell: "Cell", value: object, decimals: int | None = None) -> "Cell":
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return cell
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < _MAX_NUMBER):
        cell.value = value
        cell.number_format = "General" if decimals is None else f"{0:.{decimals}f}"
    else:
        cell.value = _escaped(value_text(value)) or None
        cell.data_type = "s"
        cell.number_format = "@"
    return cell


def _cells_in_ranges(archive: zipfile.ZipFile) -> int:
    """openpyxl makes an object of each, when it opens a workbook to change it."""
    from openpyxl.utils import range_boundaries

    parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    boxes = (range_boundaries(ref.decode()) for part in parts for ref in _RANGE.findall(part))
    return sum((right - left + 1) * (bottom - top + 1) for left, top, right, bottom in boxes)


@contextlib.contextmanager
def extended_workbook(
    path: Path, table: Workbook, results: list[ResultColumn]
) -> Iterator[Callable[[Batch, list[Array]], None]]:
    """The input workbook with all its sheets and formats, and the results beside the data."""
    from openpyxl.utils import get_column_letter

    with zipfile.ZipFile(table.path) as archive:
        what = f"The merged cells and links of {table.name} cover {{}} cells"
        limits.check(_cells_in_ranges(archive), limits.RANGE_CELLS, what, "Write CSV or Parquet")
        if any(name.startswith("xl/drawings/drawing") for name in archive.namelist()):
            warn(
                f"The charts, pictures and shapes of {table.name} may be missing from the output. "
                "Keep the original workbook."
            )
    book = _load(table.path, table.name, rich_text=True)
    sheet = book[table.sheet]
    # iter_rows would make a cell of every gap, in sheets that are formatted to their last row.
    cells = sheet._cells.items()  # noqa: SLF001
    first = 1 + max(column for (_, column), cell in cells if cell.value is not None)
    for k, result in enumerate(results, first):
        sheet.column_dimensions[get_column_letter(k)].width = 18
        if table.header_row is not None:
            _put(sheet.cell(table.header_row + 1, k), result.name)

    def put(batch: Batch, columns: list[Array]) -> None:
        for k, (result, column) in enumerate(zip(results, columns, strict=True), first):
            values = result.column(column).to_pylist()
            for line, value in zip(batch.lines.tolist(), values, strict=True):
                _put(sheet.cell(line, k), value, result.decimals)

    yield put
    book.save(path)


@contextlib.contextmanager
def new_workbook(path: Path, schema: Schema) -> Iterator[RowSink]:
    openpyxl = require("openpyxl", "excel", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("points")
    count = itertools.count(1)

    def append(row: Sequence[object], decimals: Iterable[int | None]) -> None:
        if next(count) > MAX_ROWS:
            raise IsocolError(f"A worksheet holds {MAX_ROWS:,} rows at most. Write CSV or Parquet.")
        cells = zip(row, decimals, strict=False)
        sheet.append([_put(openpyxl.cell.WriteOnlyCell(sheet), *cell) for cell in cells])

    def put(columns: Sequence[pa.Array]) -> None:
        for row in zip(*(column.to_pylist() for column in columns), strict=True):
            append(row, schema.decimals)

    try:
        append(schema.names, itertools.repeat(None))
        yield put
    except BaseException:
        sheet.close()
        raise
    book.save(path)
