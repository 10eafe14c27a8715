"""A drawing's model space as features."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from ezdxf import path as paths
from ezdxf.entities import DXFGraphic, Insert
from ezdxf.math import X_AXIS, Vec3
from ezdxf.render import MeshBuilder

from ....arrays.kinds import Array
from ....errors import warn
from ...common.documents import JsonObject
from ...common.formats import InputFile
from ...common.options import ReadOptions
from ...tables.typed import json_table
from .. import wkb
from ..curves import SAGITTA, along_arcs
from ..layer import ANGLE, TEXT_HEIGHT, Layer
from ..parsing import parse_geometries
from ..streams import VectorFile
from ..wkb import Tree
from .arrays import singles, split_arrays
from .document import COMPOSITES, CURVES, ENTITY_FAULTS, listed, open_drawing, warn_of_left_out
from .expansion import check_expansion
from .texts import unescaped
from .vertices import anchor_of

_TEXTS = ("TEXT", "ATTRIB", "MTEXT")


def _points(vertices: Iterable[Vec3]) -> Array:
    return wkb.padded(np.array([Vec3(vertex).xyz for vertex in vertices]).reshape(-1, 3))


def _polygon(ring: Iterable[Vec3], *holes: Iterable[Vec3]) -> Tree:
    return Tree(wkb.POLYGON, parts=[Tree(wkb.LINE, _points(each)) for each in (ring, *holes)])


def _with_bulges(vertices: Sequence[tuple[float, float, float]], is_closed: bool) -> Array:
    """A bulge is the tangent of a quarter of an arc's angle, so it gives the arc's middle."""
    ends = [*vertices, *vertices[:is_closed]]
    runs = [wkb.padded(np.array(ends[:1]).reshape(-1, 3)[:, :2])]
    for (x0, y0, bulge), (x1, y1, _) in itertools.pairwise(ends):
        middle = complex(x0 + x1, y0 + y1) / 2 - 0.5j * bulge * complex(x1 - x0, y1 - y0)
        arc = wkb.padded(np.array([(x0, y0), (middle.real, middle.imag), (x1, y1)]))
        runs.append(along_arcs(arc, SAGITTA)[1:] if bulge else arc[2:])
    return np.concatenate(runs)[:, :2]


def _flat_polyline(entity: DXFGraphic) -> Tree:
    if entity.dxftype() == "LWPOLYLINE":
        vertices = list(entity.get_points("xyb"))
        elevation = entity.dxf.elevation
    else:
        drawn = [v for v in entity.vertices if not v.dxf.flags & 16]  # not a spline's frame
        vertices = [(v.dxf.location.x, v.dxf.location.y, v.dxf.bulge) for v in drawn]
        elevation = entity.dxf.elevation.z or (drawn[0].dxf.location.z if drawn else 0)
    flat = (Vec3(x, y, elevation) for x, y in _with_bulges(vertices, bool(entity.is_closed)))
    return Tree(wkb.LINE, _points(entity.ocs().points_to_wcs(flat)))


def _mesh(entity: DXFGraphic) -> Tree:
    build = MeshBuilder.from_mesh if entity.dxftype() == "MESH" else MeshBuilder.from_polyface
    return Tree(wkb.MULTIPOLYGON, parts=list(map(_polygon, build(entity).faces_as_vertices())))


def _polyline(entity: DXFGraphic) -> Tree:
    if entity.is_2d_polyline:
        return _flat_polyline(entity)
    if not entity.is_3d_polyline:
        return _mesh(entity)
    vertices = list(entity.points())
    return Tree(wkb.LINE, _points(vertices + vertices[: bool(entity.is_closed)]))


def _hatch(entity: DXFGraphic) -> Tree:
    groups = paths.group_paths(paths.single_paths(paths.from_hatch(entity)))
    rings = ([ring.flattening(SAGITTA, segments=1) for ring in group] for group in groups)
    return Tree(wkb.MULTIPOLYGON, parts=[_polygon(*each) for each in rings])


def _tree(entity: DXFGraphic) -> Tree | None:
    kind = entity.dxftype()
    if kind in (*_TEXTS, "INSERT", "POINT"):
        return Tree(wkb.POINT, _points([anchor_of(entity)]))
    if kind == "LINE":
        return Tree(wkb.LINE, _points([entity.dxf.start, entity.dxf.end]))
    if kind in CURVES:
        return Tree(wkb.LINE, _points(entity.flattening(SAGITTA)))
    if kind in ("3DFACE", "SOLID", "TRACE"):
        return _polygon(entity.wcs_vertices(close=True))
    makers = {"LWPOLYLINE": _flat_polyline, "POLYLINE": _polyline, "MESH": _mesh}
    makers |= {"HATCH": _hatch, "MPOLYGON": _hatch}
    return makers[kind](entity) if kind in makers else None


def _direction(entity: DXFGraphic) -> float:
    """In degrees anticlockwise from the x axis."""
    if entity.dxftype() == "MTEXT":
        return entity.get_text_direction().angle_deg
    return entity.ocs().to_wcs(X_AXIS.rotate(math.radians(entity.dxf.rotation))).angle_deg


def _attributes(entity: DXFGraphic, layer: str, block: str | None) -> JsonObject:
    kind = entity.dxftype()
    row: JsonObject = {"layer": layer, "entity": kind} | ({"block": block} if block else {})
    if kind in _TEXTS:
        height = entity.dxf.char_height if kind == "MTEXT" else entity.dxf.height
        text = entity.all_columns_plain_text() if kind == "MTEXT" else entity.plain_text()
        row |= {"text": text, TEXT_HEIGHT: float(height), ANGLE: _direction(entity)}
    if kind == "INSERT":
        row |= {"block": entity.dxf.name, ANGLE: _direction(entity)}
        for attribute in entity.attribs:
            tag = attribute.dxf.tag
            row[tag + "_2" * (tag in (*row, "text", TEXT_HEIGHT))] = attribute.plain_text()
    return {k: unescaped(v) if isinstance(v, str) else v for k, v in row.items()}


class _Collector:
    def __init__(self) -> None:
        self.geometries: list[bytes] = []
        self.rows: list[JsonObject] = []
        self.left_out = Counter[str]()
        self.segmented = Counter[str]()
        self._split: set[str] = set()

    def _content(self, insert: Insert) -> Iterator[DXFGraphic]:
        def skipped(entity: DXFGraphic, _: str) -> None:
            self.left_out[entity.dxftype()] += 1

        split_arrays(insert.block(), self._split)
        for each in singles(insert):
            yield from each.virtual_entities(skipped_entity_callback=skipped)

    def add(self, entity: DXFGraphic, outer: str = "0", block: str | None = None) -> None:
        """What a block has on the layer 0 is on the layer of its insertion."""
        kind = entity.dxftype()
        if kind == "ATTDEF":  # only the form of a block's attribute
            return
        own = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = outer if own == "0" else own
        try:
            is_kept = self._add_geometry(entity, layer, block)
            parts = list(self._content(entity)) if kind == "INSERT" else []
            parts += entity.virtual_entities() if kind in COMPOSITES else []
        except ENTITY_FAULTS:
            self.left_out[kind] += 1
            return
        self.left_out[kind] += not (is_kept or parts)
        for part in parts:
            self.add(part, layer, entity.dxf.name if kind == "INSERT" else block)

    def _add_geometry(self, entity: DXFGraphic, layer: str, block: str | None) -> bool:
        tree = _tree(entity)
        if tree is None:
            return False
        row = _attributes(entity, layer, block)
        # DXF has no way to say that there is no height, but to give 0.
        has_z = any(run[:, 2].any() for run in tree.runs())
        self.geometries.append(wkb.write(tree, has_z, False))
        self.rows.append(row)
        kind = entity.dxftype()
        self.segmented[kind] += kind in CURVES or getattr(entity, "has_arc", False)
        return True


def read_dxf(file: InputFile, options: ReadOptions) -> VectorFile:
    """A layer for each of the drawing's."""
    collector = _Collector()
    drawing = open_drawing(file, options)
    check_expansion(drawing, file.name, has_curves=True)
    for entity in drawing.modelspace():
        collector.add(entity)
    warn_of_left_out(file.name, +collector.left_out, "these entities cannot become features")
    if segmented := +collector.segmented:
        warn(
            f"In {file.name}, curves become segments that lie within 1 mm of the curves: "
            f"{listed(segmented)}."
        )
    members: dict[str, list[int]] = {}
    for k, row in enumerate(collector.rows):
        members.setdefault(row["layer"], []).append(k)
    layers = []
    for name, indices in members.items():
        parsed = parse_geometries([collector.geometries[k] for k in indices], file.name)
        table = json_table([collector.rows[k] for k in indices])
        layers.append(Layer(name, parsed.geometries, table, None, parsed.unread))
    return VectorFile.of(layers, is_one_map=True)
