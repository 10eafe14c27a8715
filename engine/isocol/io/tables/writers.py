"""Write the rows of a point list with their results, in the input's own form or in another."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.kinds import Array
from ..common.paths import TAB_SUFFIXES, TABLE_SUFFIXES, VECTOR_SUFFIXES, suffix_of
from . import arrow, excel, sinks
from .ncn import NetcadTable, ncn_file
from .reader import PointList
from .sinks import ResultColumn, RowSink, Schema
from .table import Batch, Table, whole_cells
from .text import TextTable, joined

_T = TypeVar("_T")
BatchSink: TypeAlias = Callable[[Batch, list[Array]], None]  # takes rows and their results
NewFile: TypeAlias = Callable[[Path | None, Schema], contextlib.AbstractContextManager[RowSink]]


def new_table(path: Path | None, schema: Schema) -> contextlib.AbstractContextManager[RowSink]:
    writers = {".xlsx": excel.new_workbook, ".parquet": sinks.parquet_file, ".ncn": ncn_file}
    if path and suffix_of(path) in writers:
        return writers[suffix_of(path)](path, schema)
    return sinks.csv_file(path, schema)


def _with_others(lines: pa.Array, batch: Batch) -> pa.Array:
    """Put comments and empty rows back in their places."""
    if not batch.others:
        return lines
    numbers, texts = zip(*batch.others, strict=True)
    return pa.concat_arrays([lines, pa.array(texts)]).take(np.argsort(np.r_[batch.lines, numbers]))


def _appended(batch: Batch, texts: list[pa.Array], separator: str) -> pa.Array:
    lines = pc.binary_join_element_wise(batch.raw, *texts, arrow.string(separator)[0])
    if not batch.slipped:
        return lines
    rows = lines.to_pylist()
    for k, extra in batch.slipped.items():  # these stand where the results would, so follow them
        own = [column[k].as_py() for column in batch.columns]
        rows[k] = joined(own + [""] * len(texts) + extra, separator)
    return pa.array(rows)


@contextlib.contextmanager
def _same_text(
    path: Path, points: PointList, table: TextTable, results: list[ResultColumn], replaced: int
) -> Iterator[BatchSink]:
    separator = table.separator
    mark = points.reading.decimal

    def put(batch: Batch, values: list[Array]) -> None:
        texts = [result.texts(column, mark) for column, result in zip(values, results, strict=True)]
        if isinstance(table, NetcadTable):
            rows = zip(*(column.to_pylist() for column in (batch.raw, *texts)), strict=True)
            lines = pa.array(
                [table.with_results(raw, new, replaced) for raw, *new in rows], pa.string()
            )
        else:
            texts = [
                sinks.quoted(text, separator) if mark == separator or result.words else text
                for text, result in zip(texts, results, strict=True)
            ]
            lines = _appended(batch, texts, separator)
        write(_with_others(lines, batch))

    names = sinks.free_names(points.names, [result.name for result in results])
    header = [] if table.raw_header is None else [separator.join([table.raw_header, *names])]
    is_for_spreadsheets = separator in ",;\t"
    with path.open("wb") as file:
        file.write(table.encoding.mark)
        watched = separator if is_for_spreadsheets else None
        write = sinks.LineWriter(file, table.newline, table.encoding.codec, watched)
        for line in table.preamble + header:
            write(arrow.string(line))
        yield put


def keeps_form(table: Table, path: Path | None, are_coordinates: bool) -> bool:
    """Whether the output is the input, with its titles and comments, and the results."""
    suffix = suffix_of(path)
    if isinstance(table, excel.Workbook):
        return suffix == ".xlsx"
    if isinstance(table, NetcadTable):
        return suffix == ".ncn" and are_coordinates
    if not (path and isinstance(table, TextTable)) or suffix in TABLE_SUFFIXES + VECTOR_SUFFIXES:
        return False
    if suffix in TAB_SUFFIXES:
        return table.separator == "\t" or suffix == suffix_of(table.path) == ".tab"
    return not (suffix == ".csv" and suffix_of(table.path) in TAB_SUFFIXES)


def _replaced(points: PointList, ordinates: int) -> Sequence[int]:
    """NCN has one place for each of a point's coordinates, so the new ones take those."""
    table = points.table
    if not (ordinates and isinstance(table, NetcadTable)):
        return ()
    old = points.reading.indices
    has_place = ordinates == 3 and points.height_column == table.height_field
    return (*old, table.height_field) if has_place else old


def _schema(
    points: PointList, results: list[ResultColumn], replaced: Sequence[int], ordinates: int
) -> Schema:
    """The first results take the places of the columns ``replaced``, and the rest follow."""
    names = list(points.names)
    kept = [name for k, name in enumerate(names) if k not in replaced]
    added = sinks.free_names(kept, [result.name for result in results])
    places = [None if result.words else result.decimals for result in results]
    schema = Schema(
        _arranged(names, added, replaced),
        _arranged([None] * len(names), places, replaced),
        points.label_column,
        points.height_column,
        points.heights.style,
        points.used,
        points.table.metadata,
    )
    return schema._replace(height=schema.results[2]) if ordinates == 3 else schema


def _arranged(own: Sequence[_T], new: Sequence[_T], replaced: Sequence[int]) -> list[_T]:
    places = dict(zip(sorted(replaced), new, strict=False))
    return [places.get(k, item) for k, item in enumerate(own)] + list(new[len(places) :])


@contextlib.contextmanager
def list_writer(
    path: Path | None,
    points: PointList,
    results: list[ResultColumn],
    ordinates: int,
    new_file: NewFile = new_table,
) -> Iterator[BatchSink]:
    """``ordinates`` says how many of the first results are coordinates: none, two or three."""
    table = points.table
    replaced = _replaced(points, ordinates)
    schema = _schema(points, results, replaced, ordinates)

    def put_columns(batch: Batch, values: list[Array]) -> None:
        new = [result.column(column) for result, column in zip(results, values, strict=True)]
        sink(_arranged(whole_cells(table, batch), new, replaced))

    is_same = keeps_form(table, path, ordinates > 0)
    if path and is_same and isinstance(table, TextTable):
        with _same_text(path, points, table, results, len(replaced)) as put:
            yield put
    elif path and is_same and isinstance(table, excel.Workbook):
        names = schema.names[-len(results) :]
        named = [result._replace(name=name) for result, name in zip(results, names, strict=True)]
        with excel.extended_workbook(path, table, named) as put:
            yield put
    else:
        with new_file(path, schema) as sink:
            yield put_columns
