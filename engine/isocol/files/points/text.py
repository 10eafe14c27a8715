"""Delimited text, and Netcad's NCN."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import IsocolError
from . import arrow, decoding
from .headers import find_start, is_blank, is_comment, numeric_count
from .numbers import is_numeric
from .table import MAX_COLUMNS, SAMPLE_ROWS, Batch, Table, batch_of

SPACES = " "
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
# A word, with those after it that cannot be a name on their own: "Nokta No", "Sağa (Y)".
_PHRASE = re.compile(
    r"\S+(?: (?:\(\S*\)|\[\S*\]|(?:no|ad[ıi]|id|name|de[ğg]er)\b\S*))*", re.IGNORECASE
)
_LONGEST_QUOTE = 50  # lines
# A Netcad name may hold spaces, so it ends at the first two numbers that look like coordinates.
_NCN_ROW = [
    re.compile(rf"\s*(\S.{{0,200}}?)\s+({number})\s+({number})(?=\s|$)")
    for number in (r"-?\d+[.,]\d+|-?\d{5,}", r"\S+")
]


class Record(NamedTuple):
    line: int
    raw: str
    cells: list[str]


def _split(text: str, separator: str) -> list[str] | None:
    """A record's cells, or None while a quote is open."""
    if separator == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(text)]
    if '"' not in text:
        return text.split(separator)
    try:
        return next(
            csv.reader(
                [text], delimiter=separator, strict=True, skipinitialspace=f'{separator} "' in text
            )
        )
    except csv.Error as error:
        return None if "end of data" in str(error) else text.split(separator)


def _choose_separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else "", re.IGNORECASE):
        return declared[1]
    lines = [line.rstrip("\r\n") for line in lines[:100] + lines[100::10]]
    lines = [line for line in lines if not line.lstrip().startswith(("# ", "//"))]
    rows = {s: [_split(line, s) or [] for line in lines] for s in _SEPARATORS}
    good = {s: [row for row in rows[s] if numeric_count(row) >= 2] for s in _SEPARATORS}
    if (
        all(is_numeric(cell) for row in good[SPACES] for cell in row if "," in cell)
        and good[SPACES]
    ):
        good[","] = good[","] if len(good[","]) > 2 * len(good[SPACES]) else []  # decimal commas
    if len({len(row) for row in good["\t"]}) > 1 and len({len(row) for row in good[SPACES]}) == 1:
        good["\t"] = []  # tabs that only line the columns up
    most = max(map(len, good.values()))
    return next(s for s in _SEPARATORS if len(good[s]) >= most / 2)


class _Columns(Sequence[Any]):
    """The columns of rectangular cells, taken out only when they are asked for."""

    def __init__(self, cells: Any, width: int) -> None:
        self.cells, self.width = cells, width

    def __len__(self) -> int:
        return self.width

    def __getitem__(self, k: Any) -> Any:
        return pc.list_element(self.cells, arrow.from_numpy(np.arange(self.width))[k])


class TextTable(Table):
    separator: str

    def __init__(self, path: Path, name: str, encoding: str | None) -> None:
        self.path, self.name, self.encoding = path, name, decoding.detect(path, name, encoding)
        every_line = itertools.chain.from_iterable(map(_LINE.finditer, self._blocks()))
        lines = [match[0] for match in itertools.islice(every_line, SAMPLE_ROWS)]
        ending = re.search(r"\r\n|\r|\n", lines[0] if lines else "")
        self.newline, self.separator = ending[0] if ending else "\n", _choose_separator(lines)
        records = self._records(lines, 1, final=True)[0]
        if self.separator == SPACES:
            self._regroup_header(records)
        header, first = self._survey([record.cells for record in records])
        self.preamble = [record.raw for record in records[: first if header is None else header]]
        self.raw_header = None if header is None else self._rectangular(records[header])
        self._first_line = records[first].line
        kind = _SEPARATORS.get(self.separator, repr(self.separator))
        self.description = (
            f"{self.encoding}, {kind}, {'no header' if header is None else 'a header'}"
        )

    def _regroup_header(self, records: list[Record]) -> None:
        """Between spaces, a name of two words would shift the names after it off their columns."""
        header, first = find_start([record.cells for record in records]) or (None, 0)
        widths = [
            len(r.cells)
            for r in records[first:]
            if numeric_count(r.cells) >= 2 and not self._is_remark(r)
        ]
        if header is None or len(records[header].cells) <= max(widths, default=MAX_COLUMNS):
            return
        text = records[header].raw.strip().removeprefix("# ")
        for names in re.split(r"\s{2,}|\t", text), _PHRASE.findall(text):
            if len(names) == max(widths):
                records[header].cells[:] = names
                return
        raise IsocolError(
            f"The header of {self.name} has {len(records[header].cells)} words for {max(widths)} "
            "columns. Put two spaces between its names, or quotes around them."
        )

    def _blocks(self) -> Iterator[str]:
        return decoding.blocks(self.path, self.name, self.encoding)

    def _cells(self, text: str) -> list[str] | None:
        cells = _split(text, self.separator)
        return (
            cells[1:]
            if self.separator == SPACES and cells and cells[0] == "#" and not re.search(r"\d", text)
            else cells
        )

    def _records(
        self, lines: list[str], number: int, final: bool
    ) -> tuple[list[Record], list[str]]:
        """The records of lines, and the lines of a last one that the next block may complete."""
        records, k = [], 0
        while k < len(lines):
            raw, span = lines[k].rstrip("\r\n"), 1
            cells = self._cells(raw)
            while cells is None and span < _LONGEST_QUOTE and k + span < len(lines):
                span += 1
                raw = "".join(lines[k : k + span]).rstrip("\r\n")
                cells = self._cells(raw)
            if cells is None and span < _LONGEST_QUOTE and not final:
                break
            if cells is None or (span > 1 and cells == raw.split(self.separator)):  # a stray quote
                raw, span = lines[k].rstrip("\r\n"), 1
                cells = raw.split(self.separator)
            records.append(Record(number + k, raw, cells))
            k += span
        return records, lines[k:]

    def _rectangular(self, record: Record) -> str:
        """A row as it was written, but with as many cells as the table has columns."""
        missing = self.width - len(record.cells)
        if missing >= 0:
            return record.raw + (' ""' if self.separator == SPACES else self.separator) * missing
        return (
            record.raw.rsplit(self.separator, -missing)[0]
            if is_blank(record.cells[self.width :])
            else record.raw
        )

    def _clean_batch(self, text: str, number: int) -> Batch | None:
        """The fast way, for a block of plain rows."""
        if self.separator == SPACES or '"' in text or "#" in text or "//" in text:
            return None
        text = text.removesuffix(self.newline)
        raw = pc.split_pattern(arrow.string(text), self.newline).flatten()
        if text.count("\n") + text.count("\r") != (len(raw) - 1) * len(self.newline):
            return None
        cells = pc.split_pattern(raw, self.separator)
        filled = arrow.to_numpy(pc.binary_length(pc.ascii_trim(raw, self.separator + " \t")))
        if (np.diff(arrow.to_numpy(cells.offsets)) != self.width).any() or not filled.all():
            return None
        return Batch(_Columns(cells, self.width), np.arange(number, number + len(raw)), raw=raw)

    def _batch(self, records: list[Record]) -> Batch:
        data, others = [], []
        for record in records:
            if (
                is_blank(record.cells)
                or is_comment(record.cells, self.width)
                or self._is_remark(record)
            ):
                others.append((record.line, record.raw))
                self.skipped += not is_blank(record.cells)
            else:
                data.append(record)
        batch = batch_of(
            [record.cells for record in data], [record.line for record in data], self.width
        )
        batch.raw, batch.others = pa.array(map(self._rectangular, data), pa.string()), others
        return batch

    def _is_remark(self, record: Record) -> bool:
        return self.separator == SPACES and record.raw.lstrip().startswith("# ")

    def batches(self) -> Iterator[Batch]:
        number, pending = 1, list[str]()
        for text in self._blocks():
            start = 0
            while number < self._first_line and (line := _LINE.match(text, start)):
                start, number = line.end(), number + 1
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
            yield self._batch(self._records(pending, number, final=True)[0])


class NetcadTable(TextTable):
    """Name, easting, northing, height, and then fields that are kept as they are."""

    def __init__(self, path: Path, name: str, encoding: str | None) -> None:
        super().__init__(path, name, encoding)
        self.separator, self.description = SPACES, f"Netcad NCN, {self.encoding}"

    def _regroup_header(self, records: list[Record]) -> None:
        """NCN has no header."""

    def _survey(self, rows: list[list[str]]) -> tuple[int | None, int]:
        self.separator = SPACES
        first = next((k for k, row in enumerate(rows) if numeric_count(row[1:3]) == 2), len(rows))
        super()._survey(rows[first:])
        self.width, self.skipped = max(map(len, rows[first:])), first
        known = ["name", "easting", "northing", "height"][: self.width]
        self.header = known + [f"field_{k + 1}" for k in range(len(known), self.width)]
        return None, first

    def _cells(self, text: str) -> list[str]:
        match = match_ncn(text)
        if match is None or text.lstrip().startswith(("# ", "//")):
            return _split(text, SPACES) or []
        name = match[1][1:-1] if re.fullmatch(r'".*"', match[1]) else match[1]
        return [name, match[2], match[3], *(_split(text[match.end() :], SPACES) or [])]

    def _rectangular(self, record: Record) -> str:
        return record.raw

    def _clean_batch(self, text: str, number: int) -> None:
        return None

    def _batch(self, records: list[Record]) -> Batch:
        """Fields past the usual ones are no sign of a slip here, so they join the last."""
        last = self.width - 1
        if last > 2:
            records = [
                r._replace(cells=[*r.cells[:last], " ".join(r.cells[last:])]) for r in records
            ]
        return super()._batch(records)


def match_ncn(text: str) -> re.Match[str] | None:
    """The name, the easting and the northing of a row."""
    strict, loose = (pattern.match(text) for pattern in _NCN_ROW)
    plain = loose if loose and numeric_count(loose.groups()[1:]) == 2 else None
    # A later pair is the coordinates only if what stands in their usual place could end a name.
    return strict if strict and not re.search(r"\s-?\d+[.,]\d+", strict[1]) else plain or loose
