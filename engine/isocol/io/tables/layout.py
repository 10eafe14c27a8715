"""Where a table's header and data are, among titles, comments and empty rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .headers import meaning
from .numbers import is_numeric

Row = Sequence[str]

COMMENT_MARKS = ("#", "//", "%")
_STRUCK_OUT = re.compile(r"\s*[#%]-?\d+\.\d{5,}")  # the mark before a coordinate, and no name
_GEOMETRY = re.compile(
    r"""\s*(?:(?:SRID=\d+;)?(?:MULTI|CIRCULAR|COMPOUND|CURVE|GEOMETRY|POLYHEDRAL)?
        (?:POINT|LINESTRING|POLYGON|STRING|CURVE|SURFACE|COLLECTION|TIN|TRIANGLE)
        \s*Z?M?\s*(?:\([-+\w\s.,()]*\)|EMPTY)
      |(?:01[0-9A-F]{2}0[037B]00[02468ACE]0|00[02468ACE]0000[037B][0-9A-F]{2})[0-9A-F]{32,})\s*""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


class Start(NamedTuple):
    """Indices of rows."""

    header: int | None
    data: int


def is_geometry(cell: str) -> bool:
    """WKT, or WKB in hexadecimal."""
    return bool(_GEOMETRY.fullmatch(cell))


def numeric_count(cells: Row) -> int:
    return sum(map(is_numeric, cells))


def has_position(cells: Row) -> bool:
    """Two numbers, or a geometry."""
    numbers = filter(is_numeric, cells)
    return bool(next(numbers, None) and next(numbers, None)) or any(map(is_geometry, cells))


def is_blank(cells: Row) -> bool:
    return not any(cell.strip() for cell in cells)


def _is_marked(cells: Row) -> bool:
    return bool(cells) and cells[0].lstrip().startswith(COMMENT_MARKS)


def is_remark(line: str) -> bool:
    """A line that is a comment whatever it holds: no name of a point starts so."""
    return line.lstrip().startswith(("# ", "% ", "//"))


def is_comment(cells: Row, width: int | None = None) -> bool:
    """A full row of numbers is a point, even if its name starts with #."""
    if not _is_marked(cells):
        return False
    return len(cells) != width or not has_position(cells) or bool(_STRUCK_OUT.fullmatch(cells[0]))


def _filled(cells: Row) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_damaged_point(row: Row, data: Row) -> bool:
    """A measured value above another makes a row a point, though it lacks a coordinate."""
    return len(row) == len(data) and any(
        (is_numeric(cell) and is_numeric(below) and re.search(r"\d[.,]\d|\d{5}", cell))
        or (re.search(r"\(\s*-?\d+[.\d]* ", cell) and is_geometry(below))
        for cell, below in zip(row, data, strict=True)
    )


def _names_coordinates(row: Row, data: Row) -> bool:
    """In a row with numbers, such as years, N and E are names only if they stand above numbers."""
    named = {k: found.axis for k, cell in enumerate(row) if (found := meaning(cell))}
    if has_position(row) or _is_damaged_point(row, data):
        above = (k for k in named if k < len(data) and is_numeric(data[k]))
        named = {k: named[k] for k in above if not is_numeric(row[k])}
    return len(set(named.values())) >= 2


def _named_header(rows: Sequence[Row], located: list[int]) -> int | None:
    """The last row that names two axes before the data. A title may hold a few numbers."""
    found = None
    for k in range(located[min(3, len(located) - 1)]):
        following = next(n for n in located if n > k)
        is_early = sum(n < k for n in located) <= 2
        if is_early and _names_coordinates(rows[k], rows[following]):
            found = k
        elif found is not None and k in located:
            break
    return found


def find_start(rows: Sequence[Row]) -> Start | None:
    """None if no row holds coordinates."""
    located = [k for k, row in enumerate(rows) if has_position(row)]
    located = [k for k in located if not _is_marked(rows[k])] or located
    if not located:
        return None
    header = _named_header(rows, located)
    if header is not None:
        return Start(header, header + 1)
    first = located[0]
    usual = sorted(_filled(rows[k]) for k in located)[len(located) // 2]
    for k in reversed(range(first)):
        if _is_marked(rows[k]):
            continue
        if _is_damaged_point(rows[k], rows[located[0]]):
            first = k
        elif _filled(rows[k]) >= max(usual - 1, min(usual, 2)):
            return Start(k, k + 1)
    return Start(None, first)
