"""What Turkish and English column headers mean, and where a table's header is."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .numbers import EAST, NORTH, is_numeric


class Meaning(NamedTuple):
    axis: str  # EAST or NORTH; or "x" or "y", which surveyors and GIS use in opposite senses
    geographic: bool | None  # None: either
    rank: int  # a word outranks a letter


def _meanings(words: str, axis: str, geographic: bool | None, rank: int) -> dict[str, Meaning]:
    return dict.fromkeys(words.split(), Meaning(axis, geographic, rank))


_WORDS = {
    **_meanings("lon long lng longitude boylam boylami lambda λ", EAST, True, 2),
    **_meanings("lat latitude enlem enlemi phi fi φ", NORTH, True, 2),
    **_meanings("easting eastings saga sagadeger", EAST, False, 2),
    **_meanings("northing northings yukari yukarideger", NORTH, False, 2),
    **_meanings("east dogu", EAST, None, 2),
    **_meanings("north kuzey", NORTH, None, 2),
    **_meanings("e", EAST, None, 1),
    **_meanings("n", NORTH, None, 1),
    **_meanings("x", "x", None, 0),
    **_meanings("y", "y", None, 0),
}
# Words that make a column something about a coordinate, and not the coordinate.
_NOT_COORDINATES = {
    "sigma",
    "std",
    "error",
    "hata",
    "delta",
    "fark",
    "rms",
    "m0",
    "velocity",
    "hiz",
    "residual",
}
_ENDS = {"2", "b", "to", "end", "son", "bitis"}
MINUTES = {"dakika", "dk", "min", "minute", "minutes"}
HEIGHTS = {
    "z",
    "h",
    "kot",
    "height",
    "elevation",
    "elev",
    "ele",
    "alt",
    "altitude",
    "yukseklik",
    "rakim",
}


def words(header: str | None) -> list[str]:
    """Folded so that İ, I, ı and i are one letter, as are ğ and g."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header or "")
    plain = unicodedata.normalize("NFKD", spaced.replace("ı", "i")).casefold()
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in plain if not unicodedata.combining(c)))


def meaning(header: str | None) -> Meaning | None:
    tokens = words(header)
    found = [_WORDS[token] for token in tokens if token in _WORDS]
    if not found or _NOT_COORDINATES.intersection(tokens):
        return None
    return max(found, key=lambda m: (m.rank, m.geographic is not None))


def is_line_end(header: str) -> bool:
    return words(header)[-1] in _ENDS or words(header)[0] in _ENDS


def numeric_count(cells: Sequence[str | None]) -> int:
    return sum(map(is_numeric, cells))


def is_blank(cells: Sequence[str | None]) -> bool:
    return not any(cell and cell.strip() for cell in cells)


def is_comment(cells: Sequence[str | None], width: int) -> bool:
    """A full row of numbers is a point, even if its name starts with #."""
    marked = bool(cells) and (cells[0] or "").lstrip().startswith(("#", "//"))
    return marked and (len(cells) != width or numeric_count(cells) < 2)


def _filled(cells: Sequence[str | None]) -> int:
    return sum(not is_blank([cell]) for cell in cells)


def find_start(rows: Sequence[Sequence[str | None]]) -> tuple[int | None, int] | None:
    """The header's index or None, and the first data row's; None if no row holds coordinates."""
    numeric = [
        k for k, row in enumerate(rows) if numeric_count(row) >= 2 and not is_comment(row, -1)
    ]
    numeric = numeric or [k for k, row in enumerate(rows) if numeric_count(row) >= 2]
    if not numeric:
        return None
    usual = sorted(_filled(rows[k]) for k in numeric)[len(numeric) // 2]
    named = [
        k
        for k, row in enumerate(rows[: numeric[-1]])
        if len({m.axis for m in map(meaning, row) if m}) >= 2
        and numeric_count(row) < min(_filled(row) - 1, usual)
    ]
    if named and sum(k < named[0] for k in numeric) <= 2 and named[0] < numeric[-1]:
        first_data = next(k for k in numeric if k > named[0])
        header = [k for k in named if k < first_data][-1]
        return header, header + 1
    for k in reversed(range(numeric[0])):
        if not is_comment(rows[k], -1) and _filled(rows[k]) >= max(usual - 1, 2):
            return k, k + 1
    return None, numeric[0]
