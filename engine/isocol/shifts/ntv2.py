"""Read and write NTv2, the usual file of a horizontal shift grid."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import ComplexArray
from ..checks import Bounds
from ..geodesy.ellipsoid import WGS84, Ellipsoid
from .subgrid import NotModelled, Subgrid

MAGIC = b"NUM_OREC"
_RECORD = 16  # bytes, of a name with its value and of a node
_HEADER = 11 * _RECORD  # the file has one, and so has each subgrid


class Nodes(NamedTuple):
    """The longitudes and latitudes of a grid, in whole arcseconds."""

    columns: range
    rows: range

    @property
    def bounds(self) -> Bounds:
        columns, rows = self
        return columns[0] / 3600, rows[0] / 3600, columns[-1] / 3600, rows[-1] / 3600

    @property
    def file_size(self) -> int:
        return 2 * _HEADER + _RECORD * (len(self.columns) * len(self.rows) + 1)


def _records(values: Mapping[str, str | int | float]) -> bytes:
    def record(name: str, value: str | int | float) -> bytes:
        if isinstance(value, str):
            return f"{name:8}{value:8}".encode()
        return f"{name:8}".encode() + struct.pack("<i4x" if isinstance(value, int) else "<d", value)

    return b"".join(record(name, value) for name, value in values.items())


def _semiminor_axis(ellipsoid: Ellipsoid) -> float:
    return ellipsoid.semimajor_axis * (1.0 - ellipsoid.flattening)


def grid_file(nodes: Nodes, shift: ComplexArray, ellipsoid: Ellipsoid) -> bytes:
    """``shift`` is east + i·north in arcseconds, by rows from the south, and leads to WGS 84.

    NTv2 counts longitudes to the west, so its rows run from the east.
    """
    columns, rows = nodes
    turn = 1_296_000 * round((columns[0] + columns[-1]) / 2 / 1_296_000)
    header: dict[str, str | int | float] = {
        "NUM_OREC": 11,
        "NUM_SREC": 11,
        "NUM_FILE": 1,
        "GS_TYPE": "SECONDS",
        "VERSION": "NTv2.0",
        "SYSTEM_F": "BASE",
        "SYSTEM_T": "WGS84",
        "MAJOR_F": float(ellipsoid.semimajor_axis),
        "MINOR_F": _semiminor_axis(ellipsoid),
        "MAJOR_T": float(WGS84.semimajor_axis),
        "MINOR_T": _semiminor_axis(WGS84),
        "SUB_NAME": "STANDIN",
        "PARENT": "NONE",
        "CREATED": "",  # no date, so that the same projection gives the same file
        "UPDATED": "",
        "S_LAT": float(rows[0]),
        "N_LAT": float(rows[-1]),
        "E_LONG": float(turn - columns[-1]),
        "W_LONG": float(turn - columns[0]),
        "LAT_INC": float(rows.step),
        "LONG_INC": float(columns.step),
        "GS_COUNT": shift.size,
    }
    values = np.zeros((*shift.shape, 4), "<f4")  # the last two are accuracies
    values[:, ::-1, 0] = shift.imag
    values[:, ::-1, 1] = -shift.real
    return _records(header) + values.tobytes() + _records({"END": 0.0})


def subgrids_in(data: bytes) -> list[Subgrid]:
    order = "<" if data[8] == 11 else ">"

    def value(start: int, record: int) -> bytes:
        return data[start + record * _RECORD + 8 : start + (record + 1) * _RECORD]

    if not value(0, 3).startswith(b"SECONDS"):
        raise NotModelled
    subgrids, start = [], _HEADER
    for _ in range(np.frombuffer(value(0, 2), f"{order}i4")[0]):
        numbers = np.frombuffer(b"".join(value(start, k) for k in range(4, 10)), f"{order}f8")
        south, north, east, west, height, width = numbers.tolist()  # west is positive
        shape = round((north - south) / height) + 1, round((west - east) / width) + 1
        nodes = np.frombuffer(data, f"{order}f4", 4 * shape[0] * shape[1], start + _HEADER)
        offsets = nodes.reshape(*shape, 4)[:, ::-1, 1::-1] * np.array([-1, 1], np.float32)
        bounds = -west / 3600, south / 3600, -east / 3600, north / 3600
        name, parent = (value(start, k).decode("latin-1").strip(" \0") for k in (0, 1))
        subgrids.append(Subgrid(bounds, offsets, name, parent))
        start += _HEADER + nodes.nbytes
    return subgrids
