"""Where a drawing's entities are: the points by which each is moved, and how high it lies."""

import math

import numpy as np
from ezdxf import bbox
from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic, Insert
from ezdxf.math import BoundingBox, Vec3

from ....arrays.kinds import Ordinates
from .arrays import singles, split_arrays
from .document import ENTITY_FAULTS
from .vertices import anchor_of, vertices_of

_ANCHORS = ("insert", "center", "text_midpoint", "start")
_FAR = 1000.0  # map units from a block's insertion point to its middle


def flat(point: Vec3) -> complex:
    return complex(point.x, point.y)


def _corners(box: BoundingBox) -> list[Vec3]:
    return list(map(Vec3, box.rect_vertices())) if box.has_data else []


def level_of(entity: DXFGraphic) -> float:
    """The height of its middle. NaN if it lies wholly at 0, which is how DXF gives no height."""
    try:
        box = bbox.extents([entity], fast=True)
    except ENTITY_FAULTS:
        box = BoundingBox()
    if box.has_data:
        return box.center.z if box.extmin.z or box.extmax.z else math.nan
    known = (name for name in _ANCHORS if entity.dxf.is_supported(name))
    heights = (Vec3(entity.dxf.get(name)).z for name in known if entity.dxf.hasattr(name))
    return next(heights, 0) or math.nan


def is_partly_flat(insert: Insert) -> bool:
    """Whether a block stands at 0 and has parts there, which must not get a height."""
    parts = (part for part in insert.block() or () if isinstance(part, DXFGraphic))
    return not anchor_of(insert).z and any(math.isnan(level_of(part)) for part in parts)


class Outlines:
    def __init__(self, drawing: Drawing) -> None:
        self.drawing = drawing
        self._blocks: dict[str, list[Vec3]] = {}
        self._split: set[str] = set()

    def _outline(self, entity: DXFGraphic) -> list[complex]:
        """The points that say where an entity is. The first is its anchor."""
        kind = entity.dxftype()
        if vertices := vertices_of(entity):
            return [vertex.position for vertex in vertices]
        if kind == "ARC":
            start = entity.dxf.start_angle
            sweep = (entity.dxf.end_angle - start) % 360 or 360
            return list(map(flat, entity.vertices([start + sweep / 2, start, start + sweep])))
        if kind == "INSERT":
            return self._block_outline(entity)
        if kind in ("TEXT", "ATTDEF", "MTEXT"):
            return [flat(anchor_of(entity))]
        if kind in ("XLINE", "RAY"):
            return [flat(entity.dxf.start)]
        box = bbox.extents([entity], fast=True)
        if box.has_data:
            centre = entity.ocs().to_wcs(entity.dxf.center) if kind == "CIRCLE" else box.center
            return list(map(flat, [centre, *_corners(box)]))
        known = (name for name in _ANCHORS if entity.dxf.is_supported(name))
        return [flat(entity.dxf.get(name)) for name in known if entity.dxf.hasattr(name)][:1]

    def _block_outline(self, insert: Insert) -> list[complex]:
        """A symbol is held by its insertion point; a plan inserted at 0,0, by its middle."""
        name = insert.dxf.name
        if name not in self._blocks:
            split_arrays(insert.block(), self._split)
            self._blocks[name] = _corners(bbox.extents(insert.block() or [], fast=True))
        copies = singles(insert)
        corners = [flat(c.matrix44().transform(p)) for c in copies for p in self._blocks[name]]
        anchor = flat(anchor_of(insert))
        middle = sum(corners) / len(corners) if corners else anchor
        return [anchor if abs(anchor - middle) < _FAR else middle, *corners]

    def anchors(self, with_heights: bool) -> Ordinates:
        """A point for each entity."""
        found = {entity: self.of(entity) for entity in self.drawing.modelspace()}
        points = np.array([outline[0] for outline in found.values() if outline], complex)
        x, y = points.real.copy(), points.imag.copy()
        if not with_heights:
            return x, y
        levels = (level_of(entity) for entity, outline in found.items() if outline)
        return x, y, np.fromiter(levels, float)

    def of(self, entity: DXFGraphic) -> list[complex]:
        try:
            return self._outline(entity) if isinstance(entity, DXFGraphic) else []
        except ENTITY_FAULTS:
            return []
