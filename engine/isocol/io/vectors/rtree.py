"""The spatial index of a large GeoPackage layer, packed by sort-tile-recursive.

GDAL inserts the features one by one. That is slow, cannot be interrupted, and needs either memory
for all of them or many times as long. The layout of the nodes is that of SQLite's rtree.c.
"""

import contextlib
import functools
import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...arrays.kinds import Indices
from .buffers import WkbColumn

_RTreeCells: TypeAlias = NDArray[np.void]

# The key of a feature or the number of a node; and west, east, south and north.
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_HEAD = 4  # bytes of a node: the depth of the tree, in the root only, and the number of cells
_ROOT = 1
_SORTED_TOGETHER = 1 << 18  # features
_ROWS = 1 << 15  # that are Python objects at one time
_DEFINITIONS = """SELECT sql FROM model.sqlite_master WHERE name GLOB 'rtree_*' AND
(type = 'trigger' OR sql GLOB 'CREATE VIRTUAL*') ORDER BY rowid"""
_EXTENSIONS = "SELECT sql FROM model.sqlite_master WHERE name = 'gpkg_extensions'"


def quoted(name: str) -> str:
    """As a name in SQL."""
    return '"' + name.replace('"', '""') + '"'


@functools.cache
def is_available() -> bool:
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        return ("ENABLE_RTREE",) in database.execute("PRAGMA compile_options").fetchall()


def cells_of(geometries: WkbColumn, keys: Indices) -> bytes:
    """For the features that have a vertex. Each box is rounded outwards."""
    counts = geometries.located.counts[geometries.is_present]
    cells = np.empty(counts.size, _CELL)
    cells["id"] = keys[geometries.is_present]
    starts = counts.cumsum() - counts
    for axis, values in enumerate(geometries.points[:2]):
        for side, (extreme, sign) in enumerate([(np.minimum, -1), (np.maximum, 1)]):
            exact = extreme.reduceat(values, starts)
            near = exact.astype(np.float32)
            beyond = np.nextafter(near, np.float32(sign * np.inf))
            cells["box"][:, 2 * axis + side] = np.where(sign * near < sign * exact, beyond, near)
    return cells.tobytes()


def _tiled_order(cells: _RTreeCells, capacity: int) -> Indices:
    """In strips from west to east, and in each strip from south to north."""
    box = cells["box"]
    order = np.argsort(box[:, 0] + box[:, 1])
    strip = capacity * math.ceil(math.sqrt(cells.size / capacity))
    for start in range(0, cells.size, strip):
        part = order[start : start + strip]
        part[:] = part[np.argsort(box[part, 2] + box[part, 3])]
    return order


class _RTree:
    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self.database, self.name = database, name
        (self.size,) = database.execute(
            f"SELECT length(data) FROM {self._table('node')}"
        ).fetchone()
        self.capacity = (self.size - _HEAD) // _CELL.itemsize
        self.last = _ROOT

    def _table(self, part: str) -> str:
        return quoted(f"{self.name}_{part}")

    def _nodes(
        self, cells: _RTreeCells, numbers: Indices, depth: int
    ) -> Iterator[tuple[int, bytes]]:
        for k, number in enumerate(numbers.tolist()):
            own = cells[k * self.capacity : (k + 1) * self.capacity]
            head = (depth * (number == _ROOT)).to_bytes(2) + own.size.to_bytes(2)
            yield number, (head + own.tobytes()).ljust(self.size, b"\0")

    def pack(self, cells: _RTreeCells, depth: int, is_root: bool = False) -> _RTreeCells:
        """Put the cells into nodes of this height, and give a cell for each node."""
        order = _tiled_order(cells, self.capacity)
        tiled, starts = cells[order], np.arange(0, cells.size, self.capacity)
        numbers = np.array([_ROOT]) if is_root else self.last + 1 + np.arange(starts.size)
        self.last += starts.size
        put = f"INSERT OR REPLACE INTO {self._table('node')} VALUES (?, ?)"
        self.database.executemany(put, self._nodes(tiled, numbers, depth))
        homes = np.empty(cells.size, np.int64)
        homes[order] = numbers.repeat(self.capacity)[: cells.size]
        put = f"INSERT INTO {self._table('parent' if depth else 'rowid')} VALUES (?, ?)"
        for start in range(0, cells.size, _ROWS):
            pair = (each[start : start + _ROWS].tolist() for each in (cells["id"], homes))
            self.database.executemany(put, zip(*pair, strict=True))
        above = np.empty(starts.size, _CELL)
        above["id"] = numbers
        above["box"][:, ::2] = np.minimum.reduceat(tiled["box"][:, ::2], starts)
        above["box"][:, 1::2] = np.maximum.reduceat(tiled["box"][:, 1::2], starts)
        return above

    def fill(self, spool: IO[bytes]) -> None:
        spool.seek(0)
        runs = iter(lambda: spool.read(_SORTED_TOGETHER * _CELL.itemsize), b"")
        leaves = b"".join(self.pack(np.frombuffer(run, _CELL), 0).tobytes() for run in runs)
        cells, depth = np.frombuffer(leaves, _CELL), 1
        while cells.size > self.capacity:
            cells, depth = self.pack(cells, depth), depth + 1
        if cells.size:
            self.pack(cells, depth, is_root=True)


def add_index(path: Path, model: Path, spool: IO[bytes]) -> None:
    """``model`` has only the same layer, empty, with the index and triggers that GDAL gave it.

    ``spool`` holds the cells of the layer's features.
    """
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        database.execute("ATTACH ? AS model", [str(model)])
        with database:
            (sql,) = database.execute(_EXTENSIONS).fetchone()
            database.execute(sql.replace("TABLE", "TABLE IF NOT EXISTS", 1))
            for (sql,) in database.execute(_DEFINITIONS).fetchall():
                database.execute(sql)
            ours = "FROM model.gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'"
            database.execute(f"INSERT INTO main.gpkg_extensions SELECT * {ours}")
            table, column = database.execute(f"SELECT table_name, column_name {ours}").fetchone()
            _RTree(database, f"rtree_{table}_{column}").fill(spool)
