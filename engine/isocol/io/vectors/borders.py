"""The borders of a system's zones, as a vector file."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ...arrays.kinds import Array
from ...atomic import replacing
from ...geodesy.angles import nearest_turn
from ...geodesy.datum import as_datum
from ...projections.base import traits_of
from ...projections.geographic import Geographic
from ...regions.region import to_lonlat
from ...zones.system import ZoneSystem
from ..common.paths import WGS84_SUFFIXES, suffix_of
from .layer import Layer
from .writing import write_layers

_LONGEST_EDGE = 1.0  # degrees, so that a border keeps its course in any projection
_SHORT_TEXT = (".shp", ".zip")  # their fields are too short for WKT


def _attributes(system: ZoneSystem, with_crs: bool) -> pa.Table:
    columns: dict[str, list[object]] = {"zone": [zone.name for zone in system.zones]}
    if spans := [zone.chainage for zone in system.zones if zone.chainage]:
        columns |= {"start_m": [start for start, _ in spans], "end_m": [end for _, end in spans]}
    if with_crs and all(traits_of(zone.projection).has_crs for zone in system.zones):
        columns["crs"] = [zone.projection.to_crs().to_wkt() for zone in system.zones]
    return pa.table(columns)


def write_borders(system: ZoneSystem, path: Path, overwrite: bool) -> None:
    """On the system's datum, unless the format knows only WGS 84."""
    suffix = suffix_of(path)
    datum = as_datum("WGS84") if suffix in WGS84_SUFFIXES else system.datum
    shapes = shapely.segmentize(np.array([zone.geometry for zone in system.zones]), _LONGEST_EDGE)

    def moved(points: Array) -> Array:
        lon, lat = to_lonlat(Geographic(system.datum), datum, *points.T.copy())
        return np.c_[nearest_turn(lon, points[:, 0]), lat]

    layer = Layer(
        "zones", shapely.transform(shapes, moved), _attributes(system, suffix not in _SHORT_TEXT)
    )
    with replacing(path, overwrite) as temporary:
        write_layers(temporary, [layer], Geographic(datum))
