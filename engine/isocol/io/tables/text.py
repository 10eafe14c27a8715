"""Delimited text."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import IsocolError
from ..common import decoding
from ..common.options import ReadOptions
from . import arrow, headers, spaces
from .layout import find_start, has_position, is_blank, is_comment, is_remark
from .numbers import is_numeric
from .spaced_headers import header_names, spread
from .table import SAMPLE_ROWS, Batch, Table, batch_of

SPACES = " "
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_LONGEST_QUOTE = 50  # lines


class Record(NamedTuple):
    line: int
    raw: str
    cells: list[str]


def split_at_spaces(text: str) -> list[str]:
    return [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(text)]


def joined(cells: Sequence[str], separator: str) -> str:
    """A row that would be split into these cells again."""

    def quoted(cell: str) -> str:
        is_plain = not re.search(f'["\r\n{re.escape(separator)}]', cell)
        return cell if is_plain and (cell or separator != SPACES) else in_quotes(cell)

    return separator.join(map(quoted, cells))


def in_quotes(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _split(text: str, separator: str) -> list[str] | None:
    """A record's cells, or None while a quote is open."""
    if separator == SPACES:
        return split_at_spaces(text)
    if '"' not in text:
        return text.split(separator)
    if len(text) > csv.field_size_limit():  # a geometry can be long
        csv.field_size_limit(len(text))
    is_padded = f'{separator} "' in text
    try:
        return next(
            csv.reader([text], delimiter=separator, strict=True, skipinitialspace=is_padded)
        )
    except csv.Error as error:
        return None if "end of data" in str(error) else text.split(separator)


def _choose_separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else "", re.IGNORECASE):
        return declared[1]
    lines = [line.rstrip("\r\n") for line in lines[:100] + lines[100::10]]
    lines = [line for line in lines if not is_remark(line)]
    rows = {s: [_split(line, s) or [] for line in lines] for s in _SEPARATORS}
    good = {s: [row for row in rows[s] if has_position(row)] for s in _SEPARATORS}
    with_commas = [cell for row in good[SPACES] for cell in row if "," in cell]
    are_decimal = all(is_numeric(cell) and not cell.endswith(",") for cell in with_commas)
    if good[SPACES] and are_decimal and len(good[","]) <= 2 * len(good[SPACES]):
        good[","] = []
    if len({len(row) for row in good["\t"]}) > 1 and len({len(row) for row in good[SPACES]}) == 1:
        good["\t"] = []  # tabs that only line the columns up
    most = max(map(len, good.values()))
    return next(s for s in _SEPARATORS if len(good[s]) >= most / 2)


class _LazyColumns(Sequence[pa.Array]):
    """The columns of rectangular cells, taken out only when they are asked for."""

    def __init__(self, cells: pa.ListArray, width: int) -> None:
        self.cells = cells
        self.width = width

    def __len__(self) -> int:
        return self.width

    @overload
    def __getitem__(self, k: int) -> pa.Array: ...
    @overload
    def __getitem__(self, k: slice) -> list[pa.Array]: ...
    def __getitem__(self, k: int | slice) -> pa.Array | list[pa.Array]:
        if isinstance(k, slice):
            return [self[n] for n in range(self.width)[k]]
        return pc.list_element(self.cells, arrow.from_numpy(np.arange(self.width))[k])


class TextTable(Table):
    separator: str
    _pattern: spaces.Pattern | None = None

    def __init__(self, path: Path, name: str, options: ReadOptions) -> None:
        self.path = path
        self.name = name
        self._options = options
        self.encoding = decoding.detect(path, name, options)
        every_line = itertools.chain.from_iterable(map(_LINE.finditer, self._blocks()))
        lines = [match[0] for match in itertools.islice(every_line, SAMPLE_ROWS)]
        ending = re.search(r"\r\n|\r|\n", lines[0] if lines else "")
        self.newline = ending[0] if ending else "\n"
        records = self._first_records(lines)
        header, first = self._survey([record.cells for record in records])
        self.preamble = [record.raw for record in records[: first if header is None else header]]
        self.raw_header = None if header is None else self._rectangular(records[header])
        self._first_line = records[first].line
        self.description = self._describe()

    def _describe(self) -> str:
        separators = _SEPARATORS.get(self.separator, repr(self.separator))
        return f"{self.encoding}, {separators}, {'a header' if self.header else 'no header'}"

    def _first_records(self, lines: list[str]) -> list[Record]:
        self.separator = _choose_separator(lines)
        records, _ = self._records(lines, 1, final=True)
        start = find_start([record.cells for record in records])
        if start is None:
            return records
        data = records[start.data :]
        rows = [r.cells for r in data if has_position(r.cells) and not self._is_other(r, None)]
        if not rows:
            return records
        if self.separator != SPACES:
            if start.header is not None and is_remark(records[start.header].raw):  # a program's
                cells = records[start.header].cells
                names = spread(cells, width := min(map(len, rows)))
                cells[:] = names if len(names) == width else cells
            return records
        self._pattern = spaces.Pattern(rows)
        self.width = self._pattern.width
        if start.header is not None:
            header = records[start.header]
            header.cells[:] = header_names(
                header.raw, header.cells, self._pattern, self.name, self._options
            )
            self.width = len(header.cells)
            last = header.cells[-1]
            self._pattern.has_own_column = not (headers.meaning(last) or headers.is_height(last))
        return records[: start.data] + list(map(self._regrouped, data))

    def _regrouped(self, record: Record) -> Record:
        if self._pattern is None or self._is_other(record, self.width):
            return record
        cells = self._pattern.regrouped(record.cells, self.width)
        return record if cells is record.cells else Record(record.line, joined(cells, " "), cells)

    def _width(self, header: list[str] | None, data: list[list[str]]) -> int:
        if header is None:
            return self._pattern.width if self._pattern else sorted(map(len, data))[len(data) // 2]
        rows = [row for row in data if not is_comment(row)]
        if rows and not any(is_blank(row[len(header) :]) for row in rows):
            raise IsocolError(
                f"The rows of {self.name} have {min(map(len, rows))} cells, but its header has "
                f"{len(header)}. Name every column, and quote the cells that hold the separator, "
                "such as decimal commas."
            )
        return len(header)

    def _blocks(self) -> Iterator[str]:
        return decoding.blocks(self.path, self.name, self.encoding)

    def _cells(self, text: str) -> list[str] | None:
        cells = _split(text, self.separator)
        is_marked = self.separator == SPACES and cells and cells[0] in ("#", "%")
        return cells[1:] if cells and is_marked and not re.search(r"\d", text) else cells

    def _records(
        self, lines: list[str], number: int, final: bool
    ) -> tuple[list[Record], list[str]]:
        """The records of lines, and the lines of a last one that the next block may complete."""
        records = []
        k = 0
        while k < len(lines):
            raw = first = lines[k].rstrip("\r\n")
            span = 1
            cells = self._cells(raw)
            while cells is None and span < _LONGEST_QUOTE and k + span < len(lines):
                span += 1
                raw = "".join(lines[k : k + span]).rstrip("\r\n")
                cells = self._cells(raw)
            if cells is None and span < _LONGEST_QUOTE and not final:
                break
            if cells is None or (span > 1 and cells == raw.split(self.separator)):  # a stray quote
                records.append(Record(number + k, first, first.split(self.separator)))
                k += 1
            else:
                records.append(Record(number + k, raw, cells))
                k += span
        return records, lines[k:]

    def _rectangular(self, record: Record) -> str:
        """A row as it was written, but with as many cells as the table has columns."""
        missing = self.width - len(record.cells)
        if missing >= 0:
            return record.raw + (' ""' if self.separator == SPACES else self.separator) * missing
        if is_blank(record.cells[self.width :]):
            return record.raw.rsplit(self.separator, -missing)[0]
        return record.raw

    def _clean_batch(self, text: str, number: int) -> Batch | None:
        """The fast way, for a block of plain rows."""
        if self.separator == SPACES or '"' in text or "#" in text or "//" in text:
            return None
        if "%" in text and re.search(r"[\r\n][ \t]*%", "\n" + text):  # but not for cells like 50%
            return None
        text = text.removesuffix(self.newline)
        raw = pc.split_pattern(arrow.string(text), self.newline).flatten()
        if text.count("\n") + text.count("\r") != (len(raw) - 1) * len(self.newline):
            return None
        cells = pc.split_pattern(raw, self.separator)
        filled = arrow.to_numpy(pc.binary_length(pc.ascii_trim(raw, self.separator + " \t")))
        if (np.diff(arrow.to_numpy(cells.offsets)) != self.width).any() or not filled.all():
            return None
        return Batch(_LazyColumns(cells, self.width), np.arange(number, number + len(raw)), raw=raw)

    def _is_other(self, record: Record, width: int | None) -> bool:
        """An empty row, or a comment."""
        is_words = self.separator == SPACES and is_remark(record.raw)
        return is_words or is_blank(record.cells) or is_comment(record.cells, width)

    def _batch(self, records: list[Record]) -> Batch:
        data = []
        others = []
        for record in records:
            if self._is_other(record, self.width):
                others.append((record.line, record.raw))
                self.skipped += not is_blank(record.cells)
            else:
                data.append(self._regrouped(record))
        batch = batch_of([row.cells for row in data], [row.line for row in data], self.width)
        batch.raw = pa.array(map(self._rectangular, data), pa.string())
        batch.others = others
        if pattern := self._pattern:
            batch.slipped |= {k: [] for k, row in enumerate(data) if pattern.has_slipped(row.cells)}
        return batch

    def batches(self) -> Iterator[Batch]:
        number = 1
        pending: list[str] = []
        for text in self._blocks():
            start = 0
            while number < self._first_line and (line := _LINE.match(text, start)):
                start = line.end()
                number += 1
            text = "".join(pending) + text[start:]
            if text and (batch := self._clean_batch(text, number)):
                number += len(batch.lines)
                yield batch
            elif text:
                lines = _LINE.findall(text)
                records, pending = self._records(lines, number, final=False)
                number += len(lines) - len(pending)
                yield self._batch(records)
        if pending:
            records, _ = self._records(pending, number, final=True)
            yield self._batch(records)
