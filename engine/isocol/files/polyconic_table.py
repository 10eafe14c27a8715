"""A polyconic's table from a CSV file."""

import math
from pathlib import Path
from typing import Any

from ..errors import IsocolError
from ..projections.families.polyconic import Polyconic
from ..projections.families.polyconic_fits import Table, sorted_table
from .paths import existing
from .points.headers import words
from .points.numbers import Style, parse
from .points.text import TextTable

_KEYS = {
    "lat": ("lat", "latitude", "enlem", "phi", "φ"),
    "y_central": ("ycentral", "ya"),
    "x_outer": ("xouter", "xb"),
    "y_outer": ("youter", "yb"),
}


def read_polyconic(path: Path, **options: Any) -> Polyconic:
    """Columns are found by their headers; without a header, they are in the order of ``Table``."""
    table = TextTable(existing(path), str(path), None)
    order = list(range(table.width))
    if table.header:
        keys = [{"".join(words(name)[:n]) for n in (1, 2)} for name in table.header]
        order = [
            k
            for column in Table._fields
            for k, key in enumerate(keys)
            if key.intersection(_KEYS[column])
        ]
    if len(order) != len(Table._fields):
        raise IsocolError(
            f"{path} is not a polyconic's table, which has the columns {', '.join(Table._fields)}."
        )
    columns: list[list[float]] = [[] for _ in order]
    labels = []
    for batch in table.batches():
        labels += [f"line {line}" for line in batch.lines]
        for values, k in zip(columns, order, strict=True):
            cells = batch.columns[k].to_pylist()
            values += [
                math.nan if n in batch.surplus else parse(cell, Style())[0]
                for n, cell in enumerate(cells)
            ]
    return Polyconic.from_table(*sorted_table(columns, labels), name=path.stem, **options)
