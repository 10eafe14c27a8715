"""Geometries in memory, from one reference system to another."""

import contextlib
import os
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import pyproj
import shapely

from .. import checks
from ..arrays.dispatch import is_kind
from ..arrays.kinds import Array
from ..crs.running import last_operation
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import parse_crs
from ..io.vectors.vertices import vertices_of, with_vertices
from ..projections.base import Projection
from ..projections.geographic import Geographic, system_traits
from ..projections.lookup import CRSLike, reference_system
from ..regions.outlines import Shapes
from ..transforms.pipeline import Pipeline

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from geopandas.array import GeometryArray
    from pandas import Series

    _Geopandas: TypeAlias = GeoDataFrame | GeoSeries | GeometryArray

_Data = TypeVar("_Data")
_SAMPLES = 50  # vertices, at which PROJ is asked whether it made a ballpark


class _FullCrs(NamedTuple):
    """``crs`` has the vertical part too. It is None for a projection that no CRS describes."""

    spec: CRSLike
    crs: pyproj.CRS | None

    @property
    def has_heights(self) -> bool:
        return self.crs is not None and len(self.crs.axis_info) > 2

    @property
    def is_geocentric(self) -> bool:
        return self.crs is not None and self.crs.is_geocentric


def _end(spec: CRSLike) -> _FullCrs:
    # PROJ might take a datum's name for its geocentric CRS.
    is_name = isinstance(spec, str) and spec.strip().isidentifier()
    if not is_name and not isinstance(spec, Projection | Geographic | os.PathLike):
        with contextlib.suppress(pyproj.exceptions.CRSError):
            crs = parse_crs(spec)
            return _FullCrs(crs, crs)
    system = reference_system(spec)
    return _FullCrs(system, system.to_crs() if system_traits(system).has_crs else None)


def _shapes(data: object) -> Shapes:
    shapes = np.asarray(data, dtype=object)
    if data is None or not shapely.is_valid_input(shapes).all():
        raise IsocolError(
            "to_crs takes a GeoDataFrame, a GeoSeries or shapely geometries, and this "
            f"{type(data).__name__} is none of them. For coordinates, use isocol.transform."
        )
    return shapes


def _warn_of_ballpark(transformer: pyproj.Transformer, samples: Array) -> None:
    for sample in samples.tolist():
        if not np.isfinite(transformer.transform(*sample)).all():
            continue
        used = last_operation(transformer)
        if "ballpark" in used.description.lower():
            message = (
                f"PROJ made a ballpark transformation: {used.description}. Heights may be 100 m "
                "off, and positions more. Install the grids that it needs (`pyproj sync`), or "
                "give CRSs without heights to leave Z as it is."
            )
            return warn(message, AccuracyWarning)


def _move_in_space(
    vertices: Array, source: _FullCrs, target: _FullCrs, epoch: float | None
) -> None:
    """By PROJ, since the kernels do not follow heights. A vertex without one is taken at 0."""
    try:
        transformer = pyproj.Transformer.from_crs(source.crs, target.crs, always_xy=True)
    except (pyproj.exceptions.ProjError, pyproj.exceptions.CRSError) as error:
        raise IsocolError(f"PROJ knows no way between these CRSs: {error}") from None
    points = np.zeros((len(vertices), 3 if epoch is None else 4))
    points[:, : vertices.shape[1]] = vertices
    is_flat = np.isnan(points[:, 2])
    points[is_flat, 2] = 0
    if epoch is not None:
        points[:, 3] = checks.number("epoch", epoch, 1800, 2200)
    _warn_of_ballpark(transformer, points[:: len(points) // _SAMPLES + 1])
    columns = points.T if len(points) != 1 else points.T.tolist()  # or pyproj warns
    moved = np.transpose(transformer.transform(*columns))
    moved[is_flat, 2] = np.nan
    vertices[:] = moved[:, : vertices.shape[1]]


def _moved(
    shapes: Shapes,
    source: _FullCrs,
    target: _FullCrs,
    operation: str | int | None,
    epoch: float | None,
) -> Shapes:
    if source.spec == target.spec and operation is None:
        return shapes.copy()
    vertices = vertices_of(shapes)
    ends = source, target
    has_heights = vertices.shape[1] > 2 and any(end.has_heights for end in ends)
    is_spatial = has_heights or any(end.is_geocentric for end in ends)
    if is_spatial and all(end.crs is not None for end in ends):
        if operation is not None:
            raise IsocolError(
                "operation= names a shift of longitude and latitude, and these CRSs have heights. "
                "Give their horizontal parts, or leave it out."
            )
        _move_in_space(vertices, source, target, epoch)
    else:
        pipeline = Pipeline(source.spec, target.spec, operation, epoch, is_stored=True)
        x, y = vertices.T[:2]
        pipeline(x, y, out=(x, y))
    result = with_vertices(shapes, vertices)
    _warn_of_failures(shapes, result)
    return result


def _warn_of_failures(shapes: Shapes, result: Shapes) -> None:
    failed = np.flatnonzero(shapely.is_missing(result) & ~shapely.is_missing(shapes))
    if failed.size:
        message = (
            f"{failed.size:,} of {shapes.size:,} geometries reach outside the domain, and became "
            f"None; the first is at position {failed[0]}. Check their CRS, or clip them first."
        )
        warn(message, AccuracyWarning)


def _geometry_array(data: object) -> "GeometryArray | None":
    """The geometries of one of geopandas's objects."""
    if is_kind(data, "geopandas.array", "GeometryArray"):
        return data
    if not any(is_kind(data, "geopandas", name) for name in ("GeoDataFrame", "GeoSeries")):
        return None
    if (column := getattr(data, "geometry", None)) is None:
        raise IsocolError(
            "The GeoDataFrame has no active geometry column. Choose one with set_geometry."
        )
    return column.array


def _in_geopandas(data: "_Geopandas", shapes: Shapes, target: _FullCrs) -> "_Geopandas":
    from geopandas import GeoDataFrame, GeoSeries
    from geopandas.array import GeometryArray

    if target.crs is None:
        raise IsocolError(
            "No CRS describes the target, so geopandas cannot hold it. Pass the bare geometries: "
            "data.geometry.to_numpy()."
        )
    column = GeometryArray(shapes, target.crs)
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


def to_crs(
    data: _Data,
    target: CRSLike,
    source: CRSLike | None = None,
    *,
    operation: str | int | None = None,
    epoch: float | None = None,
) -> _Data:
    """Transform a GeoDataFrame, a GeoSeries or shapely geometries, into a new one of that kind.

    ``source`` is needed where the data state no CRS, and overrides the one that they state. Axes
    are in geopandas's order. M is kept, and so is Z unless a CRS has heights. A geometry that
    reaches outside the domain becomes None, with an ``AccuracyWarning``. ``Transformation``
    explains the keywords.

    >>> import shapely
    >>> line = shapely.LineString([(32.85, 39.92), (33.5, 40.6)])
    >>> isocol.to_crs(line, "EPSG:5255", source="EPSG:5252").geom_type
    'LineString'
    """
    column = _geometry_array(data)
    shapes = _shapes(data if column is None else column)
    if source is None and column is not None:
        source = column.crs
    if source is None:
        raise IsocolError('The geometries state no CRS. Give it, such as source="EPSG:4326".')
    finish = _end(target)
    moved = _moved(shapes.ravel(), _end(source), finish, operation, epoch).reshape(shapes.shape)
    if column is not None:
        return _in_geopandas(data, moved, finish)
    return cast(_Data, _like(data, moved))
