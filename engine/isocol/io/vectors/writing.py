"""Write layers in the format that a name asks for, and say what it cannot hold."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from ...errors import warn
from ...projections.geographic import System
from ..common.paths import WGS84_SUFFIXES, suffix_of
from ..tables.sinks import distinct
from . import archives
from .geojson import write_geojson
from .geometry import heights_known, is_present
from .geopackage import write_geopackage
from .gpx import write_gpx
from .kml import write_kml
from .layer import Layer
from .shapefile import write_shapefile
from .tables import write_geoparquet

WITH_LAYERS = (".gpkg", ".zip", ".kml", ".kmz", ".gpx", ".dxf")
_WITHOUT_M = (*WGS84_SUFFIXES, ".dxf")


def _warn_of_losses(suffix: str, layers: Sequence[Layer]) -> None:
    geometries = np.concatenate([layer.geometries for layer in layers])
    if suffix in _WITHOUT_M and shapely.has_m(geometries).any():
        warn(f"{suffix} has no place for M values, so they are left out. A .gpkg would keep them.")
    if suffix in (".gpx", ".dxf") and (absent := (~is_present(geometries)).sum()):
        warn(f"{suffix} has no place for rows without a position, so {absent:,} are left out.")
    if (
        suffix in (".kml", ".kmz")
        and not heights_known(geometries[shapely.has_z(geometries)]).all()
    ):
        warn("Some features have heights at only some vertices. Programs take the others for 0.")


def _write_archive(path: Path, layers: Sequence[Layer], system: System) -> None:
    with archives.packing(path) as folder:
        if suffix_of(path) == ".kmz":
            write_kml(folder / "doc.kml", layers)
            return
        names = distinct([re.sub(r"[^\w -]", "_", layer.name) for layer in layers], str.casefold)
        for layer, name in zip(layers, names, strict=True):
            write_shapefile(folder / f"{name}.shp", layer, layer.system or system)


def write_layers(path: Path, layers: Sequence[Layer], system: System) -> None:
    """Several layers need one of the endings ``WITH_LAYERS``."""
    suffix = suffix_of(path)
    _warn_of_losses(suffix, layers)
    if suffix == ".gpkg":
        write_geopackage(path, layers, system)
    elif suffix in (".zip", ".kmz"):
        _write_archive(path, layers, system)
    elif suffix == ".kml":
        write_kml(path, layers)
    elif suffix == ".gpx":
        write_gpx(path, layers)
    elif suffix == ".dxf":
        from .dxf.writing import write_dxf

        write_dxf(path, layers, system)
    elif suffix == ".shp":
        write_shapefile(path, layers[0], system)
    elif suffix in (".parquet", ".geoparquet"):
        write_geoparquet(path, layers[0], system)
    else:
        write_geojson(path, layers[0], system)
