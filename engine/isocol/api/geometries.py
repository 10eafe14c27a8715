"""Geometries in memory, from one reference system to another."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np
import pyproj
import shapely

from .. import docstrings
from ..arrays.dispatch import is_kind
from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import parse_crs
from ..io.vectors.vertices import vertices_of, with_vertices
from ..projections.base import Projection
from ..projections.geographic import Geographic, System, system_traits
from ..projections.lookup import CRSLike, point_system
from ..regions.outlines import Shapes
from ..shifts.candidates import Operation
from ..transforms.labels import true_pipeline
from ..transforms.pipeline import Pipeline

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from geopandas.array import GeometryArray
    from pandas import Series

    _Geopandas: TypeAlias = GeoDataFrame | GeoSeries | GeometryArray

Geometries = TypeVar("Geometries")
_SAMPLES = 1000  # vertices, which show whether the heights can be converted


def _crs_of(spec: CRSLike, system: System) -> pyproj.CRS | None:
    """As the user gave it, if PROJ reads that. None for a projection that no CRS describes."""
    # PROJ might take a datum's name for its geocentric CRS.
    is_name = isinstance(spec, str) and spec.strip().isidentifier()
    if not is_name and not isinstance(spec, Projection | Geographic | os.PathLike):
        with contextlib.suppress(pyproj.exceptions.CRSError):
            return parse_crs(spec)
    return system.to_crs() if system_traits(system).has_crs else None


def _shapes(data: object) -> Shapes:
    shapes = np.asarray(data, dtype=object)
    if data is None or not shapely.is_valid_input(shapes).all():
        raise IsocolError(
            "to_crs takes a GeoDataFrame, a GeoSeries or shapely geometries, but this "
            f"{type(data).__name__} holds something else. For coordinates, use isocol.transform."
        )
    return shapes


def _move(vertices: Array, pipeline: Pipeline) -> None:
    """In place. On the way to geocentric coordinates, a vertex without a height is taken at 0."""
    x, y, *own = vertices.T
    if not pipeline.has_z:
        pipeline(x, y, out=(x, y))
        return
    z = own[0] if own else np.full(x.size, np.nan)
    is_flat = np.isnan(z)
    z[is_flat] = 0
    pipeline(x, y, z, out=(x, y, z))
    z[is_flat] = np.nan


def _moved(
    shapes: Shapes,
    source: CRSLike,
    target: CRSLike,
    operation: str | int | Operation | None,
    epoch: float | None,
) -> tuple[Shapes, pyproj.CRS | None]:
    """The new geometries, and their CRS."""
    start, finish = point_system(source), point_system(target)
    crs = _crs_of(target, finish)
    if operation is None and start == finish and _crs_of(source, start) == crs:
        return shapes.copy(), crs
    vertices = vertices_of(shapes)
    sample = tuple(vertices[:: len(vertices) // _SAMPLES + 1].T)
    pipeline = true_pipeline(start, finish, operation, epoch, sample)
    _move(vertices, pipeline)
    result = with_vertices(shapes, vertices)
    _warn_of_failures(shapes, result)
    return result, crs if pipeline.target is finish else pipeline.target.to_crs()


def _warn_of_failures(shapes: Shapes, result: Shapes) -> None:
    failed = np.flatnonzero(shapely.is_missing(result) & ~shapely.is_missing(shapes))
    if failed.size:
        message = (
            f"{failed.size:,} of {shapes.size:,} geometries reach outside the domain, and became "
            f"None. The first is at position {failed[0]}. Check the CRS of the data, or clip the "
            "geometries first."
        )
        warn(message, AccuracyWarning)


def _geometry_array(data: object) -> GeometryArray | None:
    """The geometries of one of geopandas's objects."""
    if is_kind(data, "geopandas.array", "GeometryArray"):
        return data
    if not any(is_kind(data, "geopandas", name) for name in ("GeoDataFrame", "GeoSeries")):
        return None
    if (column := getattr(data, "geometry", None)) is None:
        raise IsocolError(
            "The GeoDataFrame has no active geometry column. Choose a column with set_geometry."
        )
    return column.array


def _in_geopandas(data: _Geopandas, shapes: Shapes, crs: pyproj.CRS | None) -> _Geopandas:
    from geopandas import GeoDataFrame, GeoSeries
    from geopandas.array import GeometryArray

    if crs is None:
        raise IsocolError(
            "No CRS describes the target projection, and geopandas needs a CRS. Pass only the "
            "geometries instead: data.geometry.to_numpy()."
        )
    column = GeometryArray(shapes, crs)
    if isinstance(data, GeoDataFrame):
        return data.set_geometry(column)
    if isinstance(data, GeoSeries):
        return type(data)(column, index=data.index, name=data.name).__finalize__(data)
    return column


def _like(data: object, shapes: Shapes) -> object:
    if isinstance(data, shapely.Geometry | list):
        return shapes.tolist()
    if isinstance(data, tuple):
        return tuple(shapes.tolist())
    if is_kind(data, "pandas", "Series"):
        series = cast("Series", data)
        return type(series)(shapes, series.index, name=series.name)
    return shapes


@docstrings.shared(docstrings.SHIFTS)
def to_crs(
    data: Geometries,
    target: CRSLike,
    source: CRSLike | None = None,
    *,
    operation: str | int | Operation | None = None,
    epoch: float | None = None,
) -> Geometries:
    """Transform a GeoDataFrame, a GeoSeries or shapely geometries to another CRS.

    The axes are in the same order as in geopandas. M values are kept. Z values are converted if
    both CRSs have a height system, and are otherwise kept.

    Parameters
    ----------
    data : GeoDataFrame, GeoSeries, geometry, or a list or array of geometries
        The geometries. They are not changed.
    target : str, int, path, CRS or Projection
        The CRS of the result. It may be an EPSG code, a PROJ string, WKT, a CRS, a preset's name, a
        saved file or a ``Projection``.
    source : str, int, path, CRS or Projection, optional
        The CRS of the data. It is needed if the data state no CRS, and it overrides a CRS that they
        state.
    operation, epoch : see help()

    Returns
    -------
    GeoDataFrame, GeoSeries, geometry, list or array
        New data of the same kind, with the same index and attributes.

    Raises
    ------
    IsocolError
        If ``data`` holds no geometries, or if a CRS is missing or unknown.

    Warns
    -----
    AccuracyWarning
        If a geometry reaches outside the domain; that geometry becomes None. If heights cannot be
        converted; the result's CRS then has no height system. If the datum shift is doubtful.

    Examples
    --------
    >>> import shapely
    >>> point = isocol.to_crs(shapely.Point(32.85, 39.92), "EPSG:32636", source="EPSG:4326")
    >>> round(point.x, 2), round(point.y, 2)
    (487181.11, 4418888.83)
    """
    column = _geometry_array(data)
    shapes = _shapes(data if column is None else column)
    if source is None and column is not None:
        source = column.crs
    if source is None:
        raise IsocolError(
            'The geometries state no CRS. Give their CRS, such as source="EPSG:4326".'
        )
    moved, crs = _moved(shapes.ravel(), source, target, operation, epoch)
    moved = moved.reshape(shapes.shape)
    if column is not None:
        return _in_geopandas(data, moved, crs)
    return cast(Geometries, _like(data, moved))
