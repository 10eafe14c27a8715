"""Netcad's NCN: name, easting, northing, height, and then fields that are kept as they are."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from ...errors import IsocolError, warn
from .layout import Start, is_remark, numeric_count
from .sinks import RowSink, Schema
from .table import Batch
from .text import SPACES, Record, TextTable, in_quotes, split_at_spaces

# A name may hold spaces, so it ends at the first two numbers that look like coordinates.
_ROW = r"\s*(?P<name>\S.{{0,200}}?)\s+(?P<east>{0})\s+(?P<north>{0})(?=\s|$)"
_LIKELY_ROW = re.compile(_ROW.format(r"-?\d+[.,]\d+|-?\d{5,}"))
_ANY_ROW = re.compile(_ROW.format(r"\S+"))
_NAMELESS_ROW = re.compile(r"\s*(?P<name>)(?P<east>\S+)\s+(?P<north>\S+)")
# Two numbers alone, or two large ones before a height.
_WITHOUT_NAME = re.compile(
    r"\s*(?:(?:-?\d[\d.,]*\s+)-?\d[\d.,]*\s*$"
    r"|(?:-?\d{5,}[.,]\d+\s+){2}-?\d{1,4}(?:[.,]\d*)?(?:\s|$))"
)
_EMPTY = '""'
_NETCAD_FIELDS = '0 "" "" ""'


def _match_named(text: str) -> re.Match[str] | None:
    """A later pair is the coordinates only if what stands in their usual place could end a name."""
    likely = _LIKELY_ROW.match(text)
    if likely and not re.search(r"\s-?\d+[.,]\d+", likely["name"]):
        return likely
    return _ANY_ROW.match(text)


class NetcadTable(TextTable):
    def _describe(self) -> str:
        return f"Netcad NCN, {self.encoding}"

    def _first_records(self, lines: list[str]) -> list[Record]:
        self.separator = SPACES
        filled = [line for line in lines if line.strip()]
        self._has_names = 2 * sum(bool(_WITHOUT_NAME.match(line)) for line in filled) <= len(filled)
        records, _ = self._records(lines, 1, final=True)
        return records

    def _survey(self, rows: list[list[str]]) -> Start:
        """NCN has no header."""
        known = ["name"] * self._has_names + ["easting", "northing", "height"]
        pair = slice(known.index("easting"), known.index("height"))
        first = next((k for k, row in enumerate(rows) if numeric_count(row[pair]) == 2), len(rows))
        super()._survey(rows[first:])
        self.skipped = first
        more = [f"field_{k + 1}" for k in range(len(known), self.width)]
        self.header = known[: self.width] + more
        return Start(None, first)

    def _width(self, header: list[str] | None, data: list[list[str]]) -> int:
        return max(map(len, data))

    def _match(self, text: str) -> re.Match[str] | None:
        return _match_named(text) if self._has_names else _NAMELESS_ROW.match(text)

    def _cells(self, text: str) -> list[str]:
        match = self._match(text)
        if match is None or is_remark(text):
            return split_at_spaces(text)
        name = re.sub(r'^"(.*)"$', r"\1", match["name"])
        rest = split_at_spaces(text[match.end() :])
        return [name] * self._has_names + [match["east"], match["north"], *rest]

    def _rectangular(self, record: Record) -> str:
        return record.raw

    def _batch(self, records: list[Record]) -> Batch:
        """Fields past the usual ones are no sign of a slip here, so they join the last."""
        last = self.width - 1
        if last > 1 + self._has_names:
            records = [
                r._replace(cells=[*r.cells[:last], " ".join(r.cells[last:])]) for r in records
            ]
        return super()._batch(records)

    @property
    def height_field(self) -> int:
        return 2 + self._has_names

    def with_results(self, raw: str, results: Sequence[str], replaced: int) -> str:
        """So many results take the places of the coordinates and the height, and the rest follow.

        Old coordinates in a row that failed would pass for new ones, so they are emptied.
        """
        match = self._match(raw)
        if match is None:
            return raw
        east, north, *more = (value or _EMPTY for value in results)
        before = raw[: match.start("east")]
        between = raw[match.end("east") : match.start("north")]
        after = raw[match.end() :]
        if replaced == 3:
            height = more.pop(0)
            after, count = re.subn(r"\S+", height, after, count=1)
            after += f" {height}" * (not count and height != _EMPTY)
        return " ".join([f"{before}{east}{between}{north}{after}", *more])


def _field(cell: str) -> str:
    return in_quotes(re.sub(r"[\r\n]+", " ", cell))


def _line(name: str, east: str, north: str, height: str, others: Sequence[str]) -> bytes:
    fields = [name if re.fullmatch(r"\S+", name) else _field(name), east or _EMPTY, north or _EMPTY]
    if height or others:
        fields += [height or _EMPTY, _NETCAD_FIELDS, *map(_field, others)]
    try:
        return (" ".join(fields) + "\r\n").encode("cp1254")
    except UnicodeEncodeError:
        raise IsocolError(
            f"Point {name!r} has letters that NCN's encoding, Windows-1254, cannot store. Write "
            "CSV or xlsx."
        ) from None


@contextlib.contextmanager
def ncn_file(path: Path, schema: Schema) -> Iterator[RowSink]:
    """Any columns that NCN has no place for follow its own fields, in quotes."""
    east, north, *factors = schema.results
    placed = {*schema.superseded, *schema.results, schema.label, schema.height}
    others = [k for k in range(len(schema.names)) if k not in placed]
    others += [k for k in factors if k != schema.height]
    numbers = itertools.count(1)
    without_height = 0

    def put(columns: Sequence[pa.Array]) -> None:
        nonlocal without_height
        for row in zip(*(text.to_pylist() for text in schema.texts(columns)), strict=True):
            name = str(next(numbers)) if schema.label is None else row[schema.label]
            height = "" if schema.height is None else row[schema.height]
            height = height if schema.height in factors else schema.plain_height(height)
            without_height += not height
            file.write(_line(name, row[east], row[north], height, [row[k] for k in others]))

    with path.open("wb") as file:
        yield put
    if schema.label is None:
        warn("NCN needs a name for each point, so the points are numbered from 1.")
    if without_height:
        warn(
            f"Points without a height ({without_height:,}) have an empty height in the NCN file, "
            "not 0."
        )
