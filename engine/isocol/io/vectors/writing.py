"""Write layers in the format that a name asks for, and say what it cannot hold."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from ...errors import warn
from ...projections.geographic import System
from ..common.drivers import quiet_gdal
from ..common.paths import SEQUENCE_SUFFIXES, suffix_of
from ..tables.sinks import distinct
from . import archives
from .flatgeobuf import write_flatgeobuf
from .geojson import write_geojson, write_sequence
from .geometry import heights_known, is_present
from .geopackage import write_geopackage
from .geoparquet import write_geoparquet
from .gpx import write_gpx
from .kml import write_kml
from .layer import Layer
from .shapefile import write_shapefile
from .streams import LayerStream

WITH_LAYERS = (".gpkg", ".zip", ".kml", ".kmz", ".gpx", ".dxf")
_DOCUMENTS = (".kml", ".kmz", ".gpx", ".dxf")
_OF_ONE_LAYER = {
    ".shp": write_shapefile,
    ".fgb": write_flatgeobuf,
    ".parquet": write_geoparquet,
    ".geoparquet": write_geoparquet,
}


def _warn_of_losses(suffix: str, layers: Sequence[Layer]) -> None:
    geometries = np.concatenate([layer.geometries for layer in layers])
    if shapely.has_m(geometries).any():
        warn(f"{suffix} has no place for M values, so they are left out. A .gpkg would keep them.")
    if suffix in (".gpx", ".dxf") and (absent := (~is_present(geometries)).sum()):
        warn(f"{suffix} has no place for rows without a position, so {absent:,} rows are left out.")
    if (
        suffix in (".kml", ".kmz")
        and not heights_known(geometries[shapely.has_z(geometries)]).all()
    ):
        warn(
            "Some features have heights at only some vertices. Other programs will read the "
            "missing heights as 0."
        )


def _write_shapefiles(path: Path, streams: Sequence[LayerStream], system: System) -> None:
    names = distinct([re.sub(r"[^\w -]", "_", each.about.name) for each in streams], str.casefold)
    with archives.packing(path) as folder:
        for stream, name in zip(streams, names, strict=True):
            write_shapefile(folder / f"{name}.shp", stream, stream.about.system or system)


def _write_document(path: Path, layers: Sequence[Layer], system: System) -> None:
    """These formats are built in memory."""
    suffix = suffix_of(path)
    _warn_of_losses(suffix, layers)
    if suffix == ".kmz":
        with archives.packing(path) as folder:
            write_kml(folder / "doc.kml", layers)
    elif suffix == ".kml":
        write_kml(path, layers)
    elif suffix == ".gpx":
        write_gpx(path, layers)
    else:
        from .dxf.writing import write_dxf

        write_dxf(path, layers, system)


def write_streams(path: Path, streams: Sequence[LayerStream], system: System) -> None:
    """Several layers need one of the endings ``WITH_LAYERS``."""
    suffix = suffix_of(path)
    with quiet_gdal():
        if suffix in _DOCUMENTS:
            _write_document(path, [stream.whole() for stream in streams], system)
        elif suffix == ".gpkg":
            write_geopackage(path, streams, system)
        elif suffix == ".zip":
            _write_shapefiles(path, streams, system)
        elif suffix in SEQUENCE_SUFFIXES:
            write_sequence(path, streams[0])
        else:
            _OF_ONE_LAYER.get(suffix, write_geojson)(path, streams[0], system)


def write_layers(path: Path, layers: Sequence[Layer], system: System) -> None:
    write_streams(path, list(map(LayerStream.of, layers)), system)
