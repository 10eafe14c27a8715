"""An NTv2 grid, and the CRS that it binds to WGS 84."""

import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays.kinds import ComplexArray
from ..checks import Bounds
from ..geodesy.ellipsoid import WGS84, Ellipsoid

if TYPE_CHECKING:
    from pyproj import CRS

_RECORD = 16  # bytes, of a name with its value and of a node
_HEADINGS = 23  # records: two headers of eleven, and the end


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
        return _RECORD * (_HEADINGS + len(self.columns) * len(self.rows))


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


def bound_by_grid(base: "CRS", name: str, grid: str) -> "CRS":
    """A projected CRS on a datum of its own, which the file ``grid`` shifts to WGS 84.

    Any other hub would crash GDAL 3.6, and a PROJ string can name no other.
    """
    import pyproj

    source = base.to_json_dict()
    source.pop("remarks", None)
    source["name"] = name
    source["base_crs"]["name"] = source["base_crs"]["datum"]["name"] = f"Base of {name}"
    grid_parameter = {
        "name": "Latitude and longitude difference file",
        "value": grid,
        "id": {"authority": "EPSG", "code": 8656},
    }
    document = {
        "type": "BoundCRS",
        "source_crs": source,
        "target_crs": pyproj.CRS("EPSG:4326").to_json_dict(),
        "transformation": {
            "name": f"Base of {name} to WGS 84",
            "method": {"name": "NTv2", "id": {"authority": "EPSG", "code": 9615}},
            "parameters": [grid_parameter],
        },
    }
    return pyproj.CRS(pyproj.CRS.from_json_dict(document).to_wkt())
