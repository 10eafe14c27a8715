"""Coordinates as people write them: decimal commas, grouped thousands, sexagesimal angles."""

import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.kinds import Array
from . import arrow

EAST, NORTH = "east", "north"

_SPELLING = str.maketrans("−–‒º˚′’‘´`″”“\xa0\u202f\u2009", "---°°'''''\"\"\"   ")
_SPELLING |= str.maketrans("０１２３４５６７８９．－＋\u3000", "0123456789.-+ ")  # full-width
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*)(?:(?!(?P=group))([.,])(\d+))?",
    re.ASCII,
)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 483.974: two readings
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEWKGDBLO])?\s*(?P<sign>[+-])?\s*(?P<d>{_PART})
    (?:(?:\s*[°d:-]\s*|\s+)(?P<m>{_PART})
        (?:(?:\s*(?P<letter>m)\s*|\s*[':-]\s*|\s+)(?P<s>{_PART})\s*(?(letter)(?-i:s)?|(?:''|")?)|\s*['m]?)
    |\s*(?:°|deg|(?-i:d))?)\s*(?P<after>[NSEWKGDBLO])?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?!\d)")  # 39.56.15,5
# Kuzey, güney, doğu and batı are north, south, east and west; leste is east.
_HEMISPHERES = {
    **dict.fromkeys("NK", (NORTH, 1)),
    **dict.fromkeys("SG", (NORTH, -1)),
    **dict.fromkeys("EDL", (EAST, 1)),
    **dict.fromkeys("WB", (EAST, -1)),
}
_RUSSIAN = {r"с\.? ?ш": "N", r"ю\.? ?ш": "S", r"в\.? ?д": "E", r"з\.? ?д": "W"}
_LONGEST_CELL = 64


class Style(NamedTuple):
    """``unit`` is degrees, grads or length. ``grouping`` is the thousands mark, if known."""

    unit: str = "degrees"
    grouping: str = ""
    letter_o: int = 0  # its sign, once that is known: O is oeste, but also Ost, or a slip for 0


class ParsedNumber(NamedTuple):
    value: float
    axis: str | None = None  # that its hemisphere letter names


_UNREADABLE = ParsedNumber(math.nan)


def _angle(text: str, letter_o: int) -> ParsedNumber:
    for pattern, letter in () if text.isascii() else _RUSSIAN.items():
        text = re.sub(pattern + r"\.?$", letter, text)
    match = _ANGLE.fullmatch(_DOTTED.sub(r"\1 \2 \3", text, count=1))
    if not match:
        return _UNREADABLE
    parts = [part for part in match.group("d", "m", "s") if part]
    letters = (match["before"] or "") + (match["after"] or "")
    values = [float(part.replace(",", ".")) for part in parts]
    well_formed = all(map(str.isdecimal, parts[:-1])) and len(letters) + (match["sign"] == "-") <= 1
    if not well_formed or sum(values[1:2]) >= 60 or sum(values[2:]) > 60:
        return _UNREADABLE
    known = _HEMISPHERES | {"O": (EAST, letter_o or math.nan)}
    axis, sign = known.get(letters.upper(), (None, -1 if match["sign"] == "-" else 1))
    return ParsedNumber(sign * sum(value / 60**k for k, value in enumerate(values)), axis)


def parse(cell: str | None, style: Style) -> ParsedNumber:
    """The value is NaN if the cell has none."""
    text = (cell or "").translate(_SPELLING).strip()
    if len(text) > _LONGEST_CELL:
        return _UNREADABLE
    if style.unit != "degrees":
        text = re.sub(r"\s*(gon|grad|g|ᵍ)$" if style.unit == "grads" else r"\s*m$", "", text)
    grouped = _GROUPED.fullmatch(text) if style.unit == "length" else None
    if grouped and (not _DOUBTFUL.fullmatch(text) or grouped["group"] == style.grouping):
        return ParsedNumber(float(f"{grouped[1].replace(grouped['group'], '')}.{grouped[4] or 0}"))
    if _PLAIN.fullmatch(text):
        return ParsedNumber(float(text.replace(",", ".")) * (0.9 if style.unit == "grads" else 1))
    return _angle(text, style.letter_o) if style.unit == "degrees" else _UNREADABLE


def is_plain(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell.strip()))


def angle_part(cell: str) -> float:
    """Degrees, minutes or seconds in a cell of their own, without their symbol or letter."""
    text = cell.translate(_SPELLING).strip("°'\" dmsNSEWLO")
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else math.nan


@functools.lru_cache(maxsize=8192)
def is_numeric(cell: str | None) -> bool:
    """Whether a cell could be a coordinate of any kind. A name such as ``N12`` could not."""
    if not cell or re.fullmatch(r"\s*[A-Za-z][ -]?\d+\s*", cell):
        return False
    return any(
        math.isfinite(parse(cell, Style(unit, letter_o=1)).value)
        for unit in ("length", "degrees", "grads")
    )


def marks(cells: Iterable[str | None]) -> tuple[list[str], set[str], str | None]:
    """The decimal and the thousands marks that cells plainly show, and a cell with two readings."""
    decimal: list[str] = []
    grouping = set()
    doubtful = None
    for cell in cells:
        text = (cell or "").translate(_SPELLING).strip()
        if _DOUBTFUL.fullmatch(text):
            doubtful = text
        elif grouped := _GROUPED.fullmatch(text):
            grouping.add(grouped["group"])
            decimal += [grouped[3]] if grouped[3] else []
        else:
            decimal += re.findall(r"\d([.,])\d", text)[-1:]
    return decimal, grouping, doubtful


def parse_column(column: pa.Array, style: Style, axis: str) -> Array:
    """An Arrow column's values. Arrow reads the plain ones, and ``parse`` the rest."""
    gain = 0.9 if style.unit == "grads" else 1.0
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return pc.cast(column, pa.float64(), safe=False).to_numpy(zero_copy_only=False) * gain
    try:
        column = pc.cast(column, pa.string())
    except pa.ArrowException:  # lists, structures and bytes
        return np.full(len(column), np.nan)
    if not (style.grouping or column.null_count):
        try:
            return np.multiply(arrow.to_numpy(pc.cast(column, pa.float64())), gain)
        except pa.ArrowInvalid:
            pass
    text = pc.utf8_trim_whitespace(column)
    decimal = ".,".replace(style.grouping, "")
    plain = pc.fill_null(pc.match_substring_regex(text, rf"^-?\d+([{decimal}]\d+)?$"), False)
    numbers = pc.if_else(plain, pc.replace_substring(text, ",", "."), None)
    values = pc.cast(numbers, pa.float64()).to_numpy(zero_copy_only=False) * gain
    rest = np.flatnonzero(np.isnan(values))
    for k, cell in zip(rest, text.take(rest).to_pylist(), strict=True):
        value, named = parse(cell, style)
        values[k] = value if named in (None, axis) else math.nan
    return values


def format_column(numbers: Array | pa.Array, decimals: int, mark: str = ".") -> pa.Array:
    """Fixed-point text as an Arrow column, empty for NaN."""
    values = np.asarray(numbers)
    known = np.isfinite(values)
    scaled = np.rint(np.where(known, values, 0) * 10.0**decimals)
    if abs(scaled).max(initial=0) >= 2.0**53:
        return pa.array(
            [f"{v:.{decimals}f}".replace(".", mark) if math.isfinite(v) else "" for v in values]
        )
    text = pc.utf8_lpad(
        pc.cast(arrow.from_numpy(abs(scaled).astype(np.int64)), pa.string()), decimals + 1, "0"
    )
    if decimals:
        text = pc.binary_replace_slice(text, -decimals, -decimals, mark)
    if (negative := scaled < 0).any():
        text = pc.if_else(
            arrow.from_numpy(negative), pc.binary_replace_slice(text, 0, 0, "-"), text
        )
    return text if known.all() else pc.if_else(pa.array(known), text, "")
