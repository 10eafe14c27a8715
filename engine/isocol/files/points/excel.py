"""Workbooks in xlsx. Users' text stays text in them, whatever it looks like."""

import contextlib
import datetime
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import IsocolError, require
from .headers import is_blank, is_comment, numeric_count
from .table import BATCH_ROWS, SAMPLE_ROWS, Batch, Table, batch_of

MAX_UNPACKED = 100_000_000  # bytes, about 400,000 rows of five cells
MAX_ROWS = 1_048_576


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)


def _load(path: Path, name: str, **options: Any) -> Any:
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_UNPACKED:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                return openpyxl.load_workbook(path, **options)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise IsocolError(
            f"Cannot read {name} as a workbook ({error}). Save it again as xlsx, or as CSV."
        ) from None
    raise IsocolError(
        f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit for a workbook is "
        f"{MAX_UNPACKED / 1e6:.0f} MB. Save it as CSV."
    )


class Workbook(Table):
    row_word = "row"

    def __init__(self, path: Path, name: str, sheet: str | None) -> None:
        self.path, self.name = path, name
        self._book = _load(path, name, read_only=True, data_only=True)
        titles = [each.title for each in self._book.worksheets]
        if sheet is not None and sheet not in titles:
            raise IsocolError(f"{name} has no sheet {sheet!r}. Choose from {', '.join(titles)}.")
        for title in [sheet] if sheet else titles:
            self.sheet = title
            rows = list(itertools.islice(self._rows(), SAMPLE_ROWS))
            if any(numeric_count(row) >= 2 for row in rows):
                break
        self.header_row, self._first = self._survey(rows)
        self.description = f"sheet {self.sheet!r}" + (
            f" of {len(titles)} (--sheet)" if len(titles) > 1 else ""
        )

    def _rows(self) -> Iterator[list[str]]:
        sheet = self._book[self.sheet]
        sheet.reset_dimensions()  # some programs state them wrongly
        try:
            for row in sheet.iter_rows():
                cells = [_text(cell) for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield cells
        except (SyntaxError, ValueError, zipfile.BadZipFile) as error:
            raise IsocolError(f"{self.name} is damaged ({error}). Save it again.") from None

    def batches(self) -> Iterator[Batch]:
        numbered = itertools.islice(enumerate(self._rows(), 1), self._first, None)
        data = (
            (n, row) for n, row in numbered if not is_blank(row) and not is_comment(row, len(row))
        )
        while part := list(itertools.islice(data, BATCH_ROWS)):
            yield batch_of([row for _, row in part], [n for n, _ in part], self.width)

    def close(self) -> None:
        self._book.close()


def _put(cell: Any, value: Any, decimals: int | None = None) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return cell
    if not isinstance(value, int | float | None):
        # XML has no place for control characters; this is Excel's own escape.
        cell.value = (
            re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", lambda m: f"_x{ord(m[0]):04X}_", str(value))
            or None
        )
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell.value = value
        cell.number_format = "General" if decimals is None else f"{0:.{decimals}f}"
    return cell


@contextlib.contextmanager
def extended_workbook(
    path: Path, table: Workbook, names: list[str], decimals: list[int]
) -> Iterator[Any]:
    """The input workbook with all its sheets and formats, and the results beside the data."""
    from openpyxl.utils import get_column_letter

    with zipfile.ZipFile(table.path) as archive:
        if any(name.startswith("xl/drawings/drawing") for name in archive.namelist()):
            message = (
                f"The charts, pictures and shapes of {table.name} may not survive in the output."
            )
            warnings.warn(message, stacklevel=2)
    book = _load(table.path, table.name, rich_text=True)
    sheet = book[table.sheet]
    first = 1 + max(column for (_, column), cell in sheet._cells.items() if cell.value is not None)  # noqa: SLF001
    for k, name in enumerate(names):
        sheet.column_dimensions[get_column_letter(first + k)].width = 18
        if table.header_row is not None:
            _put(sheet.cell(table.header_row + 1, first + k), name)

    def put(batch: Batch, results: list[Any]) -> None:
        for k, values in enumerate(results):
            for line, value in zip(
                batch.lines.tolist(), values.round(decimals[k]).tolist(), strict=True
            ):
                _put(sheet.cell(line, first + k), value, decimals[k])

    yield put
    book.save(path)


@contextlib.contextmanager
def new_workbook(path: Path, names: list[str], decimals: list[int | None]) -> Iterator[Any]:
    openpyxl = require("openpyxl", "excel", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet, count = book.create_sheet("points"), itertools.count(1)

    def append(row: Any, places: Any) -> None:
        if next(count) > MAX_ROWS:
            raise IsocolError(f"A worksheet holds {MAX_ROWS:,} rows at most. Write CSV or Parquet.")
        sheet.append(
            [
                _put(openpyxl.cell.WriteOnlyCell(sheet), *pair)
                for pair in zip(row, places, strict=False)
            ]
        )

    def put(columns: list[Any]) -> None:
        for row in zip(*(column.to_pylist() for column in columns), strict=True):
            append(row, decimals)

    append(names, itertools.repeat(None))
    try:
        yield put
    except BaseException:
        sheet.close()
        raise
    book.save(path)
