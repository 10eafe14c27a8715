"""The decimal and thousands marks of a table's coordinates."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from . import numbers
from .numbers import Style


class Notation(NamedTuple):
    style: Style
    decimal: str  # the mark that the file uses most
    doubtful: str | None = None  # a cell that has two readings


def notation(cells: Iterable[str], unit: str, separator: str | None, given: str | None) -> Notation:
    """``given`` is the decimal mark, if the user has named it."""
    seen, grouping, doubtful = numbers.marks(cells)
    is_length = unit == "length"
    mark = given or max(seen, key=Counter(seen).__getitem__, default="")
    shown = "".join(sorted(grouping & {".", ","} - set(seen)))[:1]
    thousands = (".,".replace(given, "") if given else shown) if is_length else ""
    if doubtful and not (mark or thousands):
        mark = doubtful[-4]
        is_unusual = (separator, mark) in ((";", "."), (",", ","))
        return Notation(Style(unit), mark, doubtful if is_unusual and is_length else None)
    if doubtful and is_length and not thousands and doubtful[-4] not in seen:
        return Notation(Style(unit), mark, doubtful)
    usual = "," if thousands == "." or separator == ";" else "."
    return Notation(Style(unit, thousands), mark or usual)
