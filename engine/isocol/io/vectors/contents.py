"""What an input holds: a list of coordinates, or features, whose libraries a list is spared."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..common.formats import TABLES, Format, InputFile
from ..common.options import ReadOptions
from ..tables.reader import open_table
from ..tables.table import Table

if TYPE_CHECKING:
    from .layer import VectorFile


@contextlib.contextmanager
def contents(file: InputFile, options: ReadOptions) -> Iterator["Table | VectorFile"]:
    if file.format not in TABLES:
        from .reading import read_vectors

        yield read_vectors(file, options)
        return
    with open_table(file, options) as table:
        if file.format == Format.PARQUET or table.geometry_columns():
            from .reading import features_in

            yield features_in(table, file, options) or table
        else:
            yield table
