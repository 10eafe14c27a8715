"""A polyconic's table from a CSV file."""

import math
import warnings
from pathlib import Path

from ...errors import IsocolError
from ...projections.families.polyconic import Polyconic
from ...projections.families.polyconic_fits import PolyconicTable, sorted_table
from ..common.options import DEFAULTS
from ..common.paths import existing
from .headers import words
from .numbers import Style, parse
from .text import TextTable

_KEYS = {
    "lat": ("lat", "latitude", "enlem", "phi", "φ"),
    "y_central": ("ycentral", "ya"),
    "x_outer": ("xouter", "xb"),
    "y_outer": ("youter", "yb"),
}


def _order(table: TextTable) -> list[int]:
    """Columns are found by their headers, or else are in the usual order."""
    if not table.header:
        return list(range(table.width))
    keys = [{"".join(words(name)[:n]) for n in (1, 2)} for name in table.header]
    return [
        k
        for field in PolyconicTable._fields
        for k, key in enumerate(keys)
        if key & set(_KEYS[field])
    ]


def read_polyconic(path: Path, fit: str = "polynomial") -> Polyconic:
    with warnings.catch_warnings(action="ignore"):  # of the encoding: only numbers are read
        table = TextTable(existing(path), str(path), DEFAULTS)
    order = _order(table)
    if len(order) != len(PolyconicTable._fields):
        raise IsocolError(
            f"{path} is not a polyconic's table. Such a table needs the columns {', '.join(_KEYS)}."
        )
    columns: list[list[float]] = [[] for _ in order]
    labels = []
    for batch in table.batches():
        labels += [f"line {line}" for line in batch.lines]
        for values, k in zip(columns, order, strict=True):
            cells = enumerate(batch.columns[k].to_pylist())
            values += [
                math.nan if n in batch.slipped else parse(c, Style()).value for n, c in cells
            ]
    return Polyconic.from_table(*sorted_table(columns, labels), fit=fit, name=path.stem)
