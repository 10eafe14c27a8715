"""A region: clean geometry in longitude and latitude, and samples of it."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.kinds import Array, Indices, Mask
from ..checks import Bounds, FilePath
from ..crs.heights import METRES, Vertical
from ..errors import IsocolError
from ..geodesy.datum import Datum, DatumLike, as_datum
from ..projections.families.external import External
from ..projections.geographic import Geographic, System, as_stored
from ..projections.lookup import CRSLike, reference_system
from ..transforms.pipeline import Pipeline
from ..transforms.vertical import presumed_vertical
from .longitudes import continuous
from .outlines import Shapes, along_lines, lines_of, parts_of, within_polygons

_PIECE = 40  # vertices


class Samples(NamedTuple):
    """Weighted points. Those of weight 0, as on a border, count only for the extremes."""

    lon: Array
    lat: Array
    weight: Array
    height: Array  # in metres

    @classmethod
    def at(cls, points: Array, weight: float | Array = 0.0) -> "Samples":
        """From rows of longitude and latitude, on the ellipsoid."""
        zeros = np.zeros(len(points))
        return cls(points[:, 0].copy(), points[:, 1].copy(), zeros + weight, zeros)

    @classmethod
    def joined(cls, groups: Sequence["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*groups, strict=True)))

    def take(self, rows: Indices | Mask) -> "Samples":
        return Samples(*(values[rows] for values in self))


@dataclass(frozen=True)
class Region:
    """Longitudes are continuous, and pass 180 where the region does.

    ``shape`` is repaired and widened, and ``outline`` is as it was given, with its heights in
    metres. ``datum`` is None for bare coordinates. ``features`` numbers the feature that each
    part of the outline came from, unless all are of one.
    """

    shape: shapely.Geometry
    outline: shapely.Geometry
    datum: Datum | None
    vertical: Vertical = METRES
    features: tuple[int, ...] = ()

    @property
    def bounds(self) -> Bounds:
        return self.shape.bounds

    @property
    def known_datum(self) -> Datum:
        """WGS 84 for bare coordinates."""
        return self.datum or as_datum("WGS84")

    @property
    def reaches_pole(self) -> bool:
        """Whether it holds a pole, or lies around one."""
        west, south, east, north = self.bounds
        encircles = east - west > 300 and min(abs(south), abs(north)) > 55
        return encircles or max(-south, north) > 89.99

    def samples(self, inside: int, along: int, phase: float) -> Samples:
        """Points spread evenly by area or length, and on the border. ``phase`` shifts them."""
        parts = parts_of(self.shape)
        rank = shapely.get_dimensions(parts)
        polygons, lines = parts[rank == 2], parts[rank == 1]
        groups = [Samples.at(shapely.get_coordinates(parts), float(rank.max() == 0))]
        if polygons.size:
            border = Samples.at(along_lines(shapely.get_rings(polygons), along, phase))
            interior = within_polygons(polygons, border.lat, inside, phase)
            groups += [border, Samples.at(interior, 1.0)]
        if lines.size:
            stations = along_lines(lines, max(along, inside // 2), phase)
            groups.append(Samples.at(stations, float(not polygons.size)))
        return Samples.joined(groups)

    def own_heights(self, lon: Array, lat: Array) -> Array:
        """The height of the nearest point of the outline."""
        from scipy.spatial import KDTree

        parts = parts_of(self.outline)
        known = shapely.get_coordinates(parts, include_z=True)
        if not np.isfinite(known[:, 2]).any():
            raise IsocolError("The geometry has no heights of its own. Give an elevation raster.")
        if shapely.get_dimensions(parts).any():
            known = np.vstack([known, along_lines(lines_of(parts), 100_000, 0.5)])
        known = known[np.isfinite(known[:, 2])]
        squeeze = np.array([np.cos(np.radians(lat.mean())), 1])
        # Splitting at midpoints keeps the search fast for points beside a long, dense line.
        tree = KDTree(known[:, :2] * squeeze, leafsize=64, balanced_tree=False)
        _, nearest = tree.query(np.c_[lon, lat] * squeeze, eps=1e-3)
        return known[nearest, 2]

    def widened(self, metres: float) -> "Region":
        if not checks.number("buffer", metres, 0):
            return self
        return dataclasses.replace(self, shape=_widened(self.shape, metres))

    def only(self, parts: Shapes) -> "Region":
        """What lies in some of the shape's parts."""
        given = parts_of(self.outline)
        kept, _ = shapely.STRtree(parts).query(shapely.envelope(given), "intersects")
        kept = np.unique(kept)
        return dataclasses.replace(
            self,
            shape=_repaired(continuous(parts)),
            outline=shapely.geometrycollections(continuous(given[kept])),
            features=tuple(self.features[k] for k in kept) if self.features else (),
        )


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


def _from_box(edges: Array, geographic: bool) -> shapely.Geometry:
    west, south, east, north = edges.tolist()
    if geographic and west > 0 > east and west - east > 180:
        east += 360
    box = shapely.box(*checks.box("The bounding box", (west, south, east, north)))
    return shapely.segmentize(box, 90) if geographic and box.area else box


def _from_numbers(value: object, geographic: bool) -> shapely.Geometry:
    try:
        points = np.asarray(value, float)
    except (TypeError, ValueError):
        points = np.zeros(1)
    if points.shape == (4,):
        return _from_box(points, geographic)
    if not points.size:
        return shapely.Point()
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise IsocolError(
            "The value cannot be read as a region. A region is a shapely geometry, a "
            "file, a box (west, south, east, north), or the vertices of a line. Each "
            "vertex is a row of longitude, latitude and an optional height."
        )
    return shapely.linestrings(points) if len(points) > 1 else shapely.points(points[0])


def _from_object(value: object, geographic: bool) -> shapely.Geometry:
    if isinstance(value, shapely.Geometry):
        return value
    parts = value if isinstance(value, list | tuple | np.ndarray) and np.iterable(value) else ()
    if len(parts) and isinstance(parts[0], shapely.Geometry):
        return shapely.geometrycollections(list(parts))
    mapping = getattr(value, "__geo_interface__", value)
    if not isinstance(mapping, dict):
        return _from_numbers(value, geographic)
    try:
        features = mapping.get("features", [mapping])
        shapes = [feature.get("geometry", feature) for feature in features]
        return shapely.geometrycollections(
            [shapely.geometry.shape(shape) for shape in shapes if shape]
        )
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise IsocolError(
            f"The region is not valid GeoJSON ({error}). Check its geometries."
        ) from None


def _widened(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    west, south, east, north = shape.bounds
    lon, lat = (west + east) / 2, (south + north) / 2
    local = External(f"+proj=aeqd +lon_0={lon} +lat_0={lat} +ellps=WGS84")
    flat = shapely.transform(shapely.segmentize(shape, 0.05), local.forward, interleaved=False)
    parts = parts_of(flat)
    rank = shapely.get_dimensions(parts)
    # GEOS is many times faster on short pieces of a wiggly line than on the whole.
    pieces = [
        shapely.linestrings(points[start : start + _PIECE + 1])
        for points in map(shapely.get_coordinates, lines_of(parts))
        for start in range(0, len(points) - 1, _PIECE)
    ]
    simple = shapely.simplify(pieces, metres / 500, preserve_topology=False) if pieces else []
    fringe = shapely.buffer(np.r_[simple, parts[rank == 0]], metres, quad_segs=16)
    wide = shapely.union_all(np.r_[fringe, parts[rank == 2]])
    back = shapely.transform(shapely.segmentize(wide, 5000), local.inverse, interleaved=False)
    return _repaired(continuous(parts_of(back)))


def _repaired(parts: Shapes) -> shapely.Geometry:
    parts = parts_of(shapely.make_valid(parts, method="structure"))
    is_polygon = shapely.get_dimensions(parts) == 2
    merged = [shapely.union_all(parts[is_polygon])] if is_polygon.any() else []
    return shapely.geometrycollections([*merged, *parts[~is_polygon]])


def to_lonlat(system: System, datum: Datum, x: Array, y: Array) -> tuple[Array, Array]:
    """From the axes of a raster or a vector file.

    A ballpark shift of datum is far finer than a design needs, so it passes in silence.
    """
    return Pipeline(system, Geographic(datum), quiet=True, is_stored=True)(x, y)


def _features(given: shapely.Geometry, parts: Shapes) -> tuple[int, ...]:
    """The number of the feature that each part is of. A collection's members are its features."""
    if not isinstance(given, shapely.GeometryCollection) or len(given.geoms) < 2:
        return ()
    members, feature = shapely.get_parts(given), np.arange(len(given.geoms))
    while (shapely.get_type_id(members) > 3).any():
        members, member = shapely.get_parts(members, return_index=True)
        feature = feature[member]
    feature = feature[~shapely.is_empty(members)]
    # A ring around a pole may have been closed in several parts.
    return tuple(feature.tolist()) if feature.size == parts.size else ()


def make_region(
    geometry: RegionLike,
    crs: CRSLike | None = None,
    buffer: float = 0.0,
    datum: DatumLike | None = None,
    is_stored: bool = False,
) -> Region:
    """A region from geometry in ``crs``, moved to ``datum`` if both are known.

    If it ``is_stored``, or has a CRS of its own, its axes are in the order of vector files.
    """
    is_stored = is_stored or hasattr(geometry, "crs")
    crs = getattr(geometry, "crs", None) if crs is None else crs
    system = None if crs is None else reference_system(crs)
    given = _from_object(geometry, isinstance(system, Geographic | None))
    parts = parts_of(given)
    if not parts.size:
        raise IsocolError(
            "The geometry is empty. Give a polygon, a line, points or a bounding box."
        )
    home = None if datum is None else as_datum(datum)
    if not isinstance(system, Geographic | None):  # its straight edges bend in degrees
        parts = shapely.segmentize(parts, 5000 / system.unit)
    x, y, z = shapely.get_coordinates(parts, include_z=True).T
    vertical = METRES
    if system is not None:
        home = home or system.datum
        x, y = (x, y) if is_stored else as_stored(system, x, y)
        x, y = to_lonlat(system, home, x, y)
        if np.isfinite(z).any():
            vertical = presumed_vertical(system)
    if not ((abs(x) <= 720) & (abs(y) <= 90)).all():
        raise IsocolError(
            "Some of the geometry's coordinates are not valid in "
            f"{system.name if system else 'longitude and latitude'}. "
            "Check that east comes first, and give the right CRS with crs= (--from)."
        )
    parts = continuous(shapely.set_coordinates(parts.copy(), np.c_[x, y, z * vertical.unit]))
    outline = shapely.geometrycollections(parts)
    region = Region(_repaired(parts), outline, home, vertical, _features(given, parts))
    return region.widened(buffer)
