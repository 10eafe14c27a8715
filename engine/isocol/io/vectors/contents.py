"""What an input holds: a list of coordinates, or features, whose libraries a list is spared."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import IsocolError
from ..common.drivers import quiet_gdal
from ..common.formats import TABLES, Format, InputFile, open_input
from ..common.options import DEFAULTS, ReadOptions
from ..tables.reader import open_table
from ..tables.table import Table

if TYPE_CHECKING:
    from .layer import Layer
    from .streams import VectorFile


@contextlib.contextmanager
def contents(file: InputFile, options: ReadOptions) -> Iterator["Table | VectorFile"]:
    if file.format not in TABLES:
        from .reading import read_vectors

        with quiet_gdal(), contextlib.ExitStack() as stack:
            yield read_vectors(file, options, stack)
        return
    with open_table(file, options) as table:
        if file.format == Format.PARQUET or table.geometry_columns():
            from .reading import features_in

            yield features_in(table, file, options) or table
        else:
            yield table


def read_layers(path: Path, options: ReadOptions = DEFAULTS) -> list["Layer"]:
    """The layers that hold features."""
    with open_input(path, options) as file, contents(file, options) as found:
        if isinstance(found, Table):
            raise IsocolError(f"{path} is a list of points, but a vector file is needed here.")
        return found.layers
