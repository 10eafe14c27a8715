"""The vertices of an entity, which can be read and set one by one, in world coordinates."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ezdxf.entities import DXFGraphic
from ezdxf.math import OCS, Vec2, Vec3

_CORNERS = ("vtx0", "vtx1", "vtx2", "vtx3")
_ATTRIBUTES: dict[str, tuple[str, ...]] = {"POINT": ("location",), "LINE": ("start", "end")}
_ATTRIBUTES |= dict.fromkeys(("3DFACE", "SOLID", "TRACE"), _CORNERS)
_LISTS = {
    "SPLINE": ("control_points", "fit_points"),
    "LEADER": ("vertices",),
    "MESH": ("vertices",),
}
_WORLD = OCS()


class Vertex(NamedTuple):
    """``store`` takes a point in the entity's own coordinate system, ``ocs``."""

    own: Vec3
    ocs: OCS
    store: Callable[[Vec3], None]

    @property
    def position(self) -> complex:
        world = self.ocs.to_wcs(self.own)
        return complex(world.x, world.y)

    @property
    def height(self) -> float:
        return self.ocs.to_wcs(self.own).z

    def put(self, position: complex, height: float) -> None:
        self.store(self.ocs.from_wcs(Vec3(position.real, position.imag, height)))


def _attribute(owner: object, name: str, ocs: OCS, kind: type = Vec3) -> Vertex:
    return Vertex(Vec3(getattr(owner, name)), ocs, lambda point: setattr(owner, name, kind(point)))


def _items(rows: list[Vec3], ocs: OCS, kind: type = Vec3) -> Iterator[Vertex]:
    """With ``kind`` tuple, of rows that start with x and y, and go on with widths or a bulge."""

    def store(k: int, point: Vec3) -> None:
        rows[k] = (point.x, point.y, *rows[k][2:]) if kind is tuple else kind(point)

    for k in range(len(rows)):
        yield Vertex(Vec3(rows[k][:2] if kind is tuple else rows[k]), ocs, partial(store, k))


def _boundaries(hatch: DXFGraphic) -> Iterator[Vertex]:
    ocs = hatch.ocs()
    for path in hatch.paths:
        yield from _items(getattr(path, "vertices", []), ocs, tuple)
        for edge in getattr(path, "edges", []):
            for name in ("start", "end", "center"):
                yield from [_attribute(edge, name, ocs, Vec2)] if hasattr(edge, name) else []
            for name in _LISTS["SPLINE"]:
                yield from _items(getattr(edge, name, []), ocs, Vec2)


def anchor_of(entity: DXFGraphic) -> Vec3:
    """Where a point, a text or a block stands."""
    kind = entity.dxftype()
    if kind in ("POINT", "MTEXT"):
        return entity.dxf.location if kind == "POINT" else entity.dxf.insert
    return entity.ocs().to_wcs(entity.dxf.insert if kind == "INSERT" else entity.get_placement()[1])


def is_level(entity: DXFGraphic) -> bool:
    """Whether an entity's own plane is horizontal."""
    return not entity.dxf.is_supported("extrusion") or abs(Vec3(entity.dxf.extrusion).vec2) < 1e-12


def has_one_elevation(entity: DXFGraphic) -> bool:
    """Whether its vertices lie in its own plane, and cannot each have a height."""
    kind = entity.dxftype()
    is_flat = kind in ("SOLID", "TRACE", "LWPOLYLINE", "HATCH", "MPOLYGON")
    return is_flat or (kind == "POLYLINE" and entity.is_2d_polyline)


def vertices_of(entity: DXFGraphic) -> list[Vertex]:
    """None for an entity that can only be moved as a whole."""
    kind = entity.dxftype()
    if kind in _LISTS:
        return [v for name in _LISTS[kind] for v in _items(getattr(entity, name), _WORLD)]
    is_flat = has_one_elevation(entity)
    if is_flat and not is_level(entity):
        return []
    ocs = entity.ocs() if is_flat else _WORLD
    if kind == "LWPOLYLINE":
        return list(_items(entity, ocs, tuple))
    if kind == "POLYLINE":
        placed = (vertex for vertex in entity.vertices if not vertex.is_face_record)
        return [_attribute(vertex.dxf, "location", ocs) for vertex in placed]
    if is_flat and kind not in _ATTRIBUTES:
        return list(_boundaries(entity))
    names = [name for name in _ATTRIBUTES.get(kind, ()) if entity.dxf.get(name) is not None]
    return [_attribute(entity.dxf, name, ocs) for name in names]
