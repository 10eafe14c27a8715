"""What the writers of new tables take, and the plainest two: CSV and Parquet."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.kinds import Array
from ...errors import warn
from ..common.paths import TAB_SUFFIXES, suffix_of
from . import arrow
from .numbers import Style, format_column, parse

RowSink: TypeAlias = Callable[[Sequence[pa.Array]], None]  # takes the columns of some rows
# A cell that starts with = or @; or with a sign, unless a number or an angle follows.
_FORMULA = (
    r'(?:^|[SEPARATOR\r\n])"?(?P<cell>(?:=[^SEPARATOR"\r\n]|="|@[A-Za-z]'
    r"|[+-](?:[A-Za-z(=+@]|[0-9.]+[-+*/^&][0-9A-Za-z(]))[^SEPARATOR\r\n]*)"
)


class ResultColumn(NamedTuple):
    name: str
    decimals: int
    words: Sequence[str] = ()  # if it has any, the column is text, and its values are their indices

    def texts(self, values: Array, mark: str) -> pa.Array:
        if self.words:
            return pc.fill_null(self.column(values), "")
        return format_column(values, self.decimals, mark)

    def column(self, values: Array) -> pa.Array:
        if self.words:
            indices = pa.array(np.nan_to_num(values).astype(int), mask=np.isnan(values))
            return pa.array(self.words).take(indices)
        return pa.array(values.round(self.decimals), mask=np.isnan(values))


class Schema(NamedTuple):
    """The columns of an output. The numbers are indices of them."""

    names: list[str]
    decimals: list[int | None]  # None for those that are not results
    label: int | None = None  # names the points
    height: int | None = None
    height_style: Style = Style("length")
    superseded: Sequence[int] = ()  # the old coordinates
    metadata: dict[bytes, bytes] | None = None

    @property
    def results(self) -> list[int]:
        return [k for k, places in enumerate(self.decimals) if places is not None]

    def texts(self, columns: Sequence[pa.Array]) -> list[pa.Array]:
        return [
            pc.fill_null(text_column(column), "")
            if places is None
            else format_column(column, places)
            for column, places in zip(columns, self.decimals, strict=True)
        ]

    def plain_height(self, cell: str) -> str:
        """As it was written if that is a plain number, but with a decimal point."""
        value = parse(cell, self.height_style).value
        text = cell.strip().replace(",", ".")
        if math.isnan(value):
            return ""
        with contextlib.suppress(ValueError):
            if float(text) == value:
                return text
        return repr(value)


def free_names(taken: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The wanted names, all with the same suffix if any of them is taken.

    A height has a suffix of its own, so that converting it renames no other result.
    """
    alone = {n: _suffixed(taken, [n])[0] for n in wanted if n in ("height", "depth")}
    others = iter(_suffixed(taken, [name for name in wanted if name not in alone]))
    return [alone.get(name) or next(others) for name in wanted]


def _suffixed(taken: Sequence[str], wanted: Sequence[str]) -> list[str]:
    used = {name.strip().casefold() for name in taken}
    suffixes = ("", *(f"_{k}" for k in range(2, len(taken) + 3)))
    suffix = next(s for s in suffixes if used.isdisjoint(n.casefold() + s for n in wanted))
    return [name + suffix for name in wanted]


def distinct(names: Sequence[str], fold: Callable[[str], str] = str) -> list[str]:
    """Names of which none is empty, and no two are alike after ``fold``."""
    result: list[str] = []
    for k, name in enumerate(names):
        if not name or fold(name) in map(fold, result):
            name = free_names([*names, *result], [name.casefold() or f"column_{k + 1}"])[0]
        result.append(name)
    return result


def value_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=value_text)
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def text_column(column: pa.Array) -> pa.Array:
    """Lists and structures as JSON, and bytes in hexadecimal. Nulls stay."""
    with contextlib.suppress(pa.ArrowException):
        return pc.cast(column, pa.string())
    texts = [None if value is None else value_text(value) for value in column.to_pylist()]
    return pa.array(texts, pa.string())


def quoted(text: pa.Array, separator: str) -> pa.Array:
    special = pc.match_substring_regex(text, f'["\r\n{separator}]')
    if not pc.any(special).as_py():
        return text
    wrapped = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(special, wrapped, text)


class LineWriter:
    """With a ``separator``, it warns of the first cell that a spreadsheet would compute."""

    def __init__(self, file: IO[bytes], newline: str, codec: str, separator: str | None) -> None:
        self.file = file
        self.newline = newline
        self.codec = codec
        self._formula = _FORMULA.replace("SEPARATOR", separator) if separator else None

    def _watch(self, whole: pa.Array) -> None:
        data = whole[0].as_buffer().to_pybytes()
        is_possible = any(sign in data for sign in b"=@+-")  # far quicker than the pattern
        if (
            self._formula
            and is_possible
            and pc.match_substring_regex(whole, self._formula)[0].as_py()
        ):
            cell = pc.extract_regex(whole, self._formula)[0]["cell"].as_py()
            warn(
                f"A spreadsheet would run the cell {cell[:40]!r} as a formula, and also any "
                "similar cell. These cells are written unchanged. Write .xlsx to keep them as "
                "text."
            )
            self._formula = None

    def __call__(self, lines: pa.Array) -> None:
        if not len(lines):
            return
        ends = arrow.from_numpy(np.array([0, len(lines)], np.int32))
        whole = pc.binary_join(pa.ListArray.from_arrays(ends, lines), arrow.string(self.newline))
        self._watch(whole)
        is_plain = self.codec == "utf-8"
        self.file.write(whole[0].as_buffer() if is_plain else whole[0].as_py().encode(self.codec))
        self.file.write(self.newline.encode(self.codec))


@contextlib.contextmanager
def csv_file(path: Path | None, schema: Schema) -> Iterator[RowSink]:
    """UTF-8 with commas (tabs in a .tsv) and decimal points. No path means standard output."""
    separator = "\t" if suffix_of(path) in TAB_SUFFIXES else ","
    header = [separator.join(quoted(pa.array(schema.names), separator).to_pylist())]

    def put(columns: Sequence[pa.Array]) -> None:
        if header:
            write(arrow.string(header.pop()))
        texts = [quoted(text, separator) for text in schema.texts(columns)]
        write(pc.binary_join_element_wise(*texts, separator))

    with path.open("wb") if path else contextlib.nullcontext(sys.stdout.buffer) as file:
        write = LineWriter(file, "\n", "utf-8", separator)
        yield put
        file.flush()


@contextlib.contextmanager
def parquet_file(path: Path, schema: Schema) -> Iterator[RowSink]:
    from pyarrow.parquet import ParquetWriter

    writer: ParquetWriter | None = None

    def put(columns: Sequence[pa.Array]) -> None:
        nonlocal writer
        table = pa.table(list(columns), names=distinct(schema.names), metadata=schema.metadata)
        writer = writer or stack.enter_context(ParquetWriter(path, table.schema))
        writer.write_table(table)

    with contextlib.ExitStack() as stack:
        yield put
