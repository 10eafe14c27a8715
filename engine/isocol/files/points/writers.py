"""Write the rows of a point list with their results, in the input's own form or in another."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.kinds import Array
from ...errors import IsocolError
from ..paths import VECTOR_SUFFIXES
from . import arrow, excel, headers
from .numbers import format_column
from .reader import PointList
from .table import Batch
from .text import NetcadTable, TextTable, match_ncn

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".tab", ".dat", ".xyz", ".asc")
SUFFIXES = (*TEXT_SUFFIXES, ".ncn", ".xlsx", ".parquet", *VECTOR_SUFFIXES)


class Result(NamedTuple):
    name: str
    decimals: int


def check_suffix(path: Path, also: str = "") -> str:
    if path.suffix.lower() not in (*SUFFIXES, also.lower()):
        raise IsocolError(
            f"Cannot tell a format from the name {path.name}. "
            f"End it in one of {', '.join(SUFFIXES)}."
        )
    return path.suffix.lower()


def free_names(taken: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The wanted names, all with the same suffix if any of them is taken."""
    used = {name.strip().casefold() for name in taken}
    suffixes = ("", *(f"_{k}" for k in range(2, len(taken) + 3)))
    suffix = next(s for s in suffixes if used.isdisjoint(name + s for name in wanted))
    return [name + suffix for name in wanted]


def _as_text(column: Any) -> Any:
    try:
        return pc.fill_null(pc.cast(column, pa.string()), "")
    except pa.ArrowException:  # lists, structures and bytes
        return pa.array(["" if value is None else str(value) for value in column.to_pylist()])


def _quoted(column: Any, separator: str) -> Any:
    text = _as_text(column)
    special = pc.match_substring_regex(text, f'["\r\n{separator}]')
    if not pc.any(special).as_py():
        return text
    return pc.if_else(
        special,
        pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""),
        text,
    )


def _write_lines(file: IO[bytes], lines: Any, newline: str, codec: str) -> None:
    if len(lines):
        ends = arrow.from_numpy(np.array([0, len(lines)], np.int32))
        whole = pc.binary_join(pa.ListArray.from_arrays(ends, lines), arrow.string(newline))[0]
        file.write(whole.as_buffer() if codec == "utf-8" else whole.as_py().encode(codec))
        file.write(newline.encode(codec))


def _with_others(lines: Any, batch: Batch) -> Any:
    """Put comments and empty rows back in their places."""
    if not batch.others:
        return lines
    numbers, texts = zip(*batch.others, strict=True)
    return pa.concat_arrays([lines, pa.array(texts)]).take(np.argsort(np.r_[batch.lines, numbers]))


def _replace_in_ncn(raw: str, east: str, north: str, more: Sequence[str]) -> str:
    """Old coordinates in a row that failed would pass for new ones, so they become empty fields."""
    match = match_ncn(raw)
    if match is None:
        return raw
    parts = (
        raw[: match.start(2)],
        east or '""',
        raw[match.end(2) : match.start(3)],
        north or '""',
        raw[match.end(3) :],
    )
    return " ".join(["".join(parts), *(value or '""' for value in more)])


@contextlib.contextmanager
def _same_text(
    path: Path, points: PointList, table: TextTable, results: list[Result], replace: bool
) -> Iterator[Any]:
    separator, newline, codec = table.separator, table.newline, table.encoding.codec
    mark = points.reading.decimal

    def put(batch: Batch, values: list[Array]) -> None:
        texts = [
            format_column(v, result.decimals, mark)
            for v, result in zip(values, results, strict=True)
        ]
        if replace:
            rows = zip(batch.raw.to_pylist(), *(text.to_pylist() for text in texts), strict=True)
            lines = pa.array(
                [_replace_in_ncn(raw, e, n, more) for raw, e, n, *more in rows], pa.string()
            )
        else:
            texts = [_quoted(text, separator) for text in texts] if mark == separator else texts
            lines = pc.binary_join_element_wise(batch.raw, *texts, arrow.string(separator)[0])
            if batch.surplus:  # their own cells stand where the results would, so these come first
                lines = lines.to_pylist()
                for k, extra in batch.surplus.items():
                    cells = (
                        [column[k].as_py() for column in batch.columns]
                        + [""] * len(results)
                        + extra
                    )
                    lines[k] = separator.join(
                        c or '""' * (separator == " ")
                        for c in _quoted(pa.array(cells), separator).to_pylist()
                    )
                lines = pa.array(lines)
        _write_lines(file, _with_others(lines, batch), newline, codec)

    with path.open("wb") as file:
        names = free_names(points.names, [result.name for result in results])
        header = [] if table.raw_header is None else [separator.join([table.raw_header, *names])]
        file.write(
            table.encoding.mark
            + "".join(line + newline for line in table.preamble + header).encode(codec)
        )
        yield put


@contextlib.contextmanager
def csv_file(path: Path | None, names: list[str], decimals: list[int | None]) -> Iterator[Any]:
    """UTF-8 with commas (tabs in a .tsv) and decimal points. No path means standard output."""
    separator, started = "\t" if path and path.suffix.lower() in (".tsv", ".tab") else ",", False

    def put(columns: list[Any]) -> None:
        nonlocal started
        if not started:
            file.write(
                (separator.join(_quoted(pa.array(names), separator).to_pylist()) + "\n").encode()
            )
            started = True
        texts = [
            _quoted(column, separator)
            if places is None
            else format_column(column.to_numpy(zero_copy_only=False), places)
            for column, places in zip(columns, decimals, strict=True)
        ]
        _write_lines(file, pc.binary_join_element_wise(*texts, separator), "\n", "utf-8")

    with path.open("wb") if path else contextlib.nullcontext(sys.stdout.buffer) as file:
        yield put
        file.flush()


def distinct(names: list[str]) -> list[str]:
    result: list[str] = []
    for k, name in enumerate(names):
        result.append(
            name
            if name and name not in result
            else free_names(names + result, [name.casefold() or f"column_{k + 1}"])[0]
        )
    return result


@contextlib.contextmanager
def _parquet_file(
    path: Path, names: list[str], decimals: list[int | None], metadata: Any = None
) -> Iterator[Any]:
    import pyarrow.parquet

    with contextlib.ExitStack() as stack:
        writers: list[Any] = []

        def put(columns: list[Any]) -> None:
            table = pa.table(columns, names=distinct(names), metadata=metadata)
            if not writers:
                writers.append(
                    stack.enter_context(pyarrow.parquet.ParquetWriter(path, table.schema))
                )
            writers[0].write_table(table)

        yield put


@contextlib.contextmanager
def _new_ncn(
    path: Path, names: list[str], decimals: list[int | None], old: Sequence[int]
) -> Iterator[Any]:
    """Name, easting, northing, height and Netcad's empty fields; then any other columns, quoted."""
    new = [k for k, places in enumerate(decimals) if places is not None]
    rest = [k for k in range(len(names)) if k not in (*old, *new)]
    height = next(
        (k for k in rest if headers.HEIGHTS.intersection(headers.words(names[k])[:1])), None
    )
    others = [k for k in rest if k != height]
    name = others.pop(0) if others else None
    count = 0

    def quote(cell: str) -> str:
        return '"' + re.sub(r"[\r\n]+", " ", cell).replace('"', '""') + '"'

    def put(columns: list[Any]) -> None:
        nonlocal count
        texts = [
            _as_text(c)
            if places is None
            else format_column(c.to_numpy(zero_copy_only=False), places)
            for c, places in zip(columns, decimals, strict=True)
        ]
        for row in zip(*(text.to_pylist() for text in texts), strict=True):
            count += 1
            label = str(count) if name is None else row[name]
            fields = [
                label if re.fullmatch(r"\S+", label) else quote(label),
                *(row[k] or '""' for k in new[:2]),
            ]
            fields += [
                ("" if height is None else row[height].strip().replace(",", ".")) or "0",
                '0 "" "" ""',
            ]
            line = " ".join(fields + [quote(row[k]) for k in (*others, *new[2:])]) + "\r\n"
            try:
                file.write(line.encode("cp1254"))
            except UnicodeEncodeError:
                raise IsocolError(
                    f"Point {label!r} has letters that NCN's Windows-1254 lacks. Write CSV or xlsx."
                ) from None

    with path.open("wb") as file:
        yield put


def table_writer(
    path: Path | None,
    names: list[str],
    decimals: list[int | None],
    old: Sequence[int] = (),
    metadata: Any = None,
) -> Any:
    """Takes lists of Arrow columns. ``decimals`` is None for those that are not results."""
    suffix = path.suffix.lower() if path else ""
    if path and suffix == ".xlsx":
        return excel.new_workbook(path, names, decimals)
    if path and suffix == ".parquet":
        return _parquet_file(path, names, decimals, metadata)
    if path and suffix == ".ncn":
        return _new_ncn(path, names, decimals, old)
    return csv_file(path, names, decimals)


def result_column(values: Array, decimals: int) -> Any:
    return pa.array(values.round(decimals), mask=np.isnan(values))


@contextlib.contextmanager
def list_writer(
    path: Path | None, points: PointList, results: list[Result], target: Any
) -> Iterator[Callable[[Batch, list[Array]], None]]:
    """``target`` is the system of the first two results, or None if they are not coordinates."""
    table, suffix = points.table, path.suffix.lower() if path else ""
    replace = isinstance(table, NetcadTable) and target is not None
    if suffix in (".ncn", *VECTOR_SUFFIXES) and target is None:
        raise IsocolError(f"Reductions cannot be written as {suffix}. Write CSV, xlsx or Parquet.")
    is_text = suffix not in (".ncn", ".xlsx", ".parquet", *VECTOR_SUFFIXES)
    if path and isinstance(table, TextTable) and (suffix == ".ncn" if replace else is_text):
        with _same_text(path, points, table, results, replace) as put:
            yield put
        return
    kept = [
        name for k, name in enumerate(points.names) if not (replace and k in points.reading.indices)
    ]
    added, places = (
        free_names(kept, [result.name for result in results]),
        [result.decimals for result in results],
    )
    if path and suffix == ".xlsx" and isinstance(table, excel.Workbook):
        with excel.extended_workbook(path, table, added, places) as put:
            yield put
        return

    def arrange(own: Sequence[Any], new: Sequence[Any]) -> list[Any]:
        swap = dict(zip(points.reading.indices, new, strict=False)) if replace else {}
        return [swap.get(k, item) for k, item in enumerate(own)] + list(new[len(swap) :])

    def put_columns(batch: Batch, values: list[Array]) -> None:
        own = list(batch.columns)
        if batch.surplus:  # nothing is lost: they join the last cell
            last = own[-1].to_pylist()
            for k, extra in batch.surplus.items():
                last[k] = (table.separator or " ").join([last[k], *extra])
            own[-1] = pa.array(last)
        sink(arrange(own, [result_column(v, n) for v, n in zip(values, places, strict=True)]))

    names, decimals = arrange(points.names, added), arrange([None] * table.width, places)
    if path and suffix in VECTOR_SUFFIXES:
        from ..vectors import point_layer

        writer = point_layer(
            path, distinct(names), [names.index(name) for name in added[:2]], target
        )
    else:
        writer = table_writer(
            path,
            names,
            decimals,
            points.reading.indices,
            getattr(getattr(table, "schema", None), "metadata", None),
        )
    with writer as sink:
        yield put_columns
