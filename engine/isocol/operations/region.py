"""A region: clean geometry in longitude and latitude, and samples of it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.kinds import Array
from ..checks import Bounds, FilePath
from ..errors import AccuracyWarning, IsocolError
from ..geodesy.datum import Datum, as_datum
from ..projections.geographic import Geographic
from ..projections.lookup import reference_system
from .outlines import along_lines, parts_of, within_polygons
from .route import Route

_PIECE = 40
_POLE = (
    "The region surrounds or touches a pole, where no zone of this kind works. "
    "Use a polar stereographic CRS, such as EPSG:3413 or EPSG:3031."
)


class Samples(NamedTuple):
    """Points of a region. Those on a border have weight 0: they count only for the extremes."""

    lon: Array
    lat: Array
    weight: Array
    height: Any = None


@dataclass(frozen=True)
class Region:
    """Longitudes are continuous, and pass 180 where the region does.

    ``shape`` is repaired and widened, and ``outline`` is as it was given, heights included.
    ``datum`` is None for bare coordinates.
    """

    shape: Any
    outline: Any
    datum: Datum | None

    @property
    def bounds(self) -> Bounds:
        return self.shape.bounds

    def samples(self, inside: int, along: int, phase: float) -> Samples:
        """Points spread evenly by area or length, and on the border. ``phase`` shifts them."""
        parts = parts_of(self.shape)
        rank = shapely.get_dimensions(parts)
        polygons, lines = parts[rank == 2], parts[rank == 1]
        vertices = shapely.get_coordinates(parts)
        groups = [(vertices, float(rank.max() == 0))]
        if polygons.size:
            border = along_lines(shapely.get_rings(polygons), along, phase)[:, :2]
            groups += [(border, 0.0), (within_polygons(polygons, border[:, 1], inside, phase), 1.0)]
        if lines.size:
            groups.append(
                (
                    along_lines(lines, max(along, inside // 2), phase)[:, :2],
                    float(not polygons.size),
                )
            )
        lon, lat = np.vstack([points for points, _ in groups]).T.copy()
        return Samples(lon, lat, np.concatenate([np.full(len(points), w) for points, w in groups]))

    def own_heights(self, lon: Array, lat: Array) -> Array:
        """The height of the nearest point of the outline."""
        from scipy.spatial import KDTree

        parts = parts_of(self.outline)
        rank = shapely.get_dimensions(parts)
        known = shapely.get_coordinates(parts, include_z=True)
        if not np.isfinite(known[:, 2]).any():
            raise IsocolError("The geometry has no heights of its own. Give an elevation raster.")
        if rank.any():
            lines = np.r_[parts[rank == 1], shapely.get_rings(parts[rank == 2])]
            known = np.vstack([known, along_lines(lines, 100_000, 0.5)])
        known = known[np.isfinite(known[:, 2])]
        squeeze = np.array([np.cos(np.radians(lat.mean())), 1])
        # Splitting at midpoints keeps the search fast for points beside a long, dense line.
        tree = KDTree(known[:, :2] * squeeze, leafsize=64, balanced_tree=False)
        return known[tree.query(np.c_[lon, lat] * squeeze, eps=1e-3)[1], 2]


class HasGeometry(Protocol):
    """Such as a GeoDataFrame."""

    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...


# A geometry or several, GeoJSON, a box, the vertices of a line, or a file of any of these.
RegionLike: TypeAlias = (
    Region
    | shapely.Geometry
    | Sequence[shapely.Geometry]
    | HasGeometry
    | Mapping[str, object]
    | ArrayLike
    | FilePath
)


def _from_numbers(value: Any, geographic: bool) -> Any:
    try:
        points = np.asarray(value, float)
    except (TypeError, ValueError):
        points = np.zeros(1)
    if points.shape == (4,):
        west, south, east, north = points.tolist()
        if geographic and west > 0 > east and west - east > 180:
            east += 360
        box = shapely.box(*checks.box("The bounding box", (west, south, east, north)))
        return shapely.segmentize(box, 90) if geographic and box.area else box
    if not points.size:
        return shapely.Point()
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise IsocolError(
            "A region is a shapely geometry, a file, a box (west, south, east, north), "
            "or the vertices of a line as rows of longitude, latitude and perhaps height."
        )
    return shapely.linestrings(points) if len(points) > 1 else shapely.points(points[0])


def _from_object(value: Any, geographic: bool) -> Any:
    if isinstance(value, shapely.Geometry):
        return value
    if (
        isinstance(value, list | tuple | np.ndarray)
        and len(value)
        and isinstance(value[0], shapely.Geometry)
    ):
        return shapely.geometrycollections(list(value))
    mapping = getattr(value, "__geo_interface__", value)
    if not isinstance(mapping, dict):
        return _from_numbers(value, geographic)
    try:
        shapes = [
            feature.get("geometry", feature) for feature in mapping.get("features", [mapping])
        ]
        return shapely.geometrycollections(
            [shapely.geometry.shape(shape) for shape in shapes if shape]
        )
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise IsocolError(
            f"The region is not valid GeoJSON ({error}). Check its geometries."
        ) from None


def _continuous(parts: Any) -> Any:
    """Undo jumps at the antimeridian, and bring the parts together on the shorter side."""
    points, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    lon = points[:, 0]
    first = np.r_[0, np.flatnonzero(np.diff(part)) + 1]
    if np.ptp(lon) > 180:
        step = np.diff(lon, prepend=lon[0])
        # An edge from −180 to 180 is the side of a box around the world, not a jump.
        turns = np.cumsum(np.where(abs(step) == 360, 0, np.rint(step / 360)))
        lon -= 360 * (turns - turns[first][part])
        west, east = np.minimum.reduceat(lon, first), np.maximum.reduceat(lon, first)
        order = np.argsort(west % 360)
        starts = (west % 360)[order]
        gaps = np.r_[starts[1:], starts[0] + 360] - np.maximum.accumulate(
            starts + (east - west)[order]
        )
        edge = starts[(gaps.argmax() + 1) % gaps.size]
        lon -= 360 * np.floor((west - edge) / 360 + 1e-12)[part]
    lon -= 360 * np.floor((lon.min() + 180) / 360)
    try:
        return shapely.set_coordinates(parts.copy(), points)
    except shapely.errors.GEOSException:  # a ring that ends a full turn from where it began
        raise IsocolError(_POLE) from None


def _widened(shape: Any, metres: float) -> Any:
    from ..projections.families.external import External

    west, south, east, north = shape.bounds
    lon, lat = (west + east) / 2, (south + north) / 2
    local = External(f"+proj=aeqd +lon_0={lon} +lat_0={lat} +ellps=WGS84")
    flat = shapely.transform(shapely.segmentize(shape, 0.05), local.forward, interleaved=False)
    parts = parts_of(flat)
    rank = shapely.get_dimensions(parts)
    # GEOS is many times faster on short pieces of a wiggly line than on the whole.
    pieces = [
        shapely.linestrings(points[start : start + _PIECE + 1])
        for points in map(
            shapely.get_coordinates, np.r_[parts[rank == 1], shapely.get_rings(parts[rank == 2])]
        )
        for start in range(0, len(points) - 1, _PIECE)
    ]
    simple = shapely.simplify(pieces, metres / 500, preserve_topology=False) if pieces else []
    wide = shapely.union_all(
        np.r_[
            shapely.buffer(np.r_[simple, parts[rank == 0]], metres, quad_segs=16), parts[rank == 2]
        ]
    )
    back = shapely.transform(shapely.segmentize(wide, 5000), local.inverse, interleaved=False)
    return _repaired(_continuous(parts_of(back)))


def _repaired(parts: Any) -> Any:
    parts = parts_of(shapely.make_valid(parts, method="structure"))
    is_polygon = shapely.get_dimensions(parts) == 2
    merged = [shapely.union_all(parts[is_polygon])] if is_polygon.any() else []
    return shapely.geometrycollections([*merged, *parts[~is_polygon]])


def make_region(geometry: Any, crs: Any = None, buffer: float = 0.0, datum: Any = None) -> Region:
    """A region from geometry in ``crs``, moved to ``datum`` if both are known."""
    crs = getattr(geometry, "crs", None) if crs is None else crs
    system = None if crs is None else reference_system(crs)
    parts = parts_of(_from_object(geometry, isinstance(system, Geographic | None)))
    if not parts.size:
        raise IsocolError(
            "The geometry is empty. Give a polygon, a line, points or a bounding box."
        )
    datum = as_datum(datum) if datum is not None else system.datum if system else None
    if system is not None:
        if not isinstance(system, Geographic):  # its straight edges bend in longitude and latitude
            parts = shapely.segmentize(parts, 5000 / system.unit)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            way = Route(system, Geographic(datum))
        points = shapely.get_coordinates(parts, include_z=True)
        lon, lat = way(points[:, 0], points[:, 1])
        points = np.c_[lon, lat, points[:, 2]]
    else:
        points = shapely.get_coordinates(parts, include_z=True)
    if not (abs(points[:, :2]) <= (720, 90)).all():
        raise IsocolError(
            "Some of the geometry's coordinates are not valid in "
            f"{system.name if system else 'longitude and latitude'}. "
            "Check that east comes first, and give their CRS with crs= (--from)."
        )
    parts = _continuous(shapely.set_coordinates(parts.copy(), points))
    shape = _repaired(parts)
    if checks.number("buffer", buffer, 0):
        shape = _widened(shape, buffer)
    return Region(shape, shapely.geometrycollections(parts), datum)


def refuse_poles(region: Region, limit: float) -> None:
    west, south, east, north = region.bounds
    if max(-south, north) > limit or (east - west > 300 and min(abs(south), abs(north)) > 55):
        raise IsocolError(_POLE)
