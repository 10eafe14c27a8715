"""Move a drawing to another map, and keep it the drawing that it was.

Each entity is first moved, turned and scaled as a whole, by the similarity that fits the
transformation at its place. That takes care of angles, widths, text heights and patterns. Then its
vertices, if it has any, are put exactly where they belong.
"""

import cmath
import math
from collections import Counter, deque
from collections.abc import Sequence

import ezdxf
import numpy as np
from ezdxf import bbox
from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic, Insert
from ezdxf.math import BoundingBox, Matrix44, TransformError, Vec3

from ....arrays.kinds import ComplexArray
from ....errors import warn
from ....projections.geographic import System
from ..curves import circle_through
from ..geometry import Transform
from .arrays import singles, split_arrays, transform_array
from .document import ENTITY_FAULTS, units_of, warn_of_left_out
from .labels import move_views, remove_crs_labels, set_extents
from .similarity import Similarity
from .vertices import anchor_of, is_level, vertices_of

TOLERANCE = 0.01  # map units by which something that moves as a whole may be off
_STEP = 100.0  # map units: so long that rounding does not turn the similarity
_LEAST_CONFORMAL = 0.01
_ANCHORS = ("insert", "center", "text_midpoint", "start")


def _flat(point: Vec3) -> complex:
    return complex(point.x, point.y)


def _corners(box: BoundingBox) -> list[Vec3]:
    return list(map(Vec3, box.rect_vertices())) if box.has_data else []


class _Outside(Exception):
    """An entity reaches outside the domain."""


class Mover:
    def __init__(self, drawing: Drawing, transform: Transform) -> None:
        self.drawing = drawing
        self.transform = transform
        self._blocks: dict[str, list[Vec3]] = {}
        self._split: set[str] = set()
        self._placed: list[complex] = []
        self._unmovable = Counter[str]()
        self._exploded = Counter[str]()
        self._worst = 0.0, ""
        self._last = Similarity(0, 0, 1)

    def _exact(self, points: Sequence[complex]) -> ComplexArray:
        values = np.array(points, complex)
        x, y = self.transform(values.real.copy(), values.imag.copy())
        return x + 1j * y

    def _outline(self, entity: DXFGraphic) -> list[complex]:
        """The points that say where an entity is. The first is its anchor."""
        kind = entity.dxftype()
        if vertices := vertices_of(entity):
            return [vertex.position for vertex in vertices]
        if kind == "ARC":
            start = entity.dxf.start_angle
            sweep = (entity.dxf.end_angle - start) % 360 or 360
            return list(map(_flat, entity.vertices([start + sweep / 2, start, start + sweep])))
        if kind == "INSERT":
            return self._block_outline(entity)
        if kind in ("TEXT", "ATTDEF", "MTEXT"):
            return [_flat(anchor_of(entity))]
        if kind in ("XLINE", "RAY"):
            return [_flat(entity.dxf.start)]
        box = bbox.extents([entity], fast=True)
        if box.has_data:
            centre = entity.ocs().to_wcs(entity.dxf.center) if kind == "CIRCLE" else box.center
            return list(map(_flat, [centre, *_corners(box)]))
        known = (name for name in _ANCHORS if entity.dxf.is_supported(name))
        return [_flat(entity.dxf.get(name)) for name in known if entity.dxf.hasattr(name)][:1]

    def _block_outline(self, insert: Insert) -> list[complex]:
        """A symbol is held by its insertion point; a plan inserted at 0,0, by its middle."""
        name = insert.dxf.name
        if name not in self._blocks:
            split_arrays(insert.block(), self._split)
            self._blocks[name] = _corners(bbox.extents(insert.block() or [], fast=True))
        copies = singles(insert)
        corners = [_flat(c.matrix44().transform(p)) for c in copies for p in self._blocks[name]]
        anchor = _flat(anchor_of(insert))
        middle = sum(corners) / len(corners) if corners else anchor
        return [anchor if abs(anchor - middle) < 10 * _STEP else middle, *corners]

    def outlines(self) -> ComplexArray:
        """A point for each entity."""
        found = (self._safe_outline(entity)[:1] for entity in self.drawing.modelspace())
        return np.array([point for points in found for point in points], complex)

    def _safe_outline(self, entity: DXFGraphic) -> list[complex]:
        try:
            return self._outline(entity) if isinstance(entity, DXFGraphic) else []
        except ENTITY_FAULTS:
            return []

    def is_conformal_at(self, point: complex) -> bool:
        """Whether shapes stay what they are, and unmirrored."""
        centre, east, north = self._exact([point, point + _STEP, point + 1j * _STEP])
        return bool(
            abs(north - centre - 1j * (east - centre)) <= _LEAST_CONFORMAL * abs(east - centre)
        )

    def _fit(self, outline: list[complex]) -> tuple[Similarity, ComplexArray]:
        """The similarity at the anchor, and the exact places of the outline."""
        anchor = outline[0]
        moved = self._exact([*outline, anchor + _STEP, anchor - _STEP])
        exact, (ahead, behind) = moved[:-2], moved[-2:]
        factor = (ahead - behind) / (2 * _STEP)
        if not (np.isfinite(exact).all() and cmath.isfinite(factor)):
            raise _Outside
        return Similarity(anchor, exact[0], factor), exact

    def _move(self, entity: DXFGraphic, outline: list[complex]) -> list[DXFGraphic]:
        """Returns the parts of a block that is too large to move as a whole, still unmoved."""
        similarity, exact = self._fit(outline)
        error = float(abs(similarity(np.array(outline)) - exact).max())
        if entity.dxftype() == "INSERT" and error > TOLERANCE:
            return self._explode(entity)
        matrix = similarity.matrix(_pivot(entity))
        if isinstance(entity, Insert) and entity.mcount > 1:
            transform_array(entity, matrix)
        else:
            entity.transform(matrix)
        if vertices := vertices_of(entity):
            for vertex, position in zip(vertices, exact.tolist(), strict=True):
                vertex.put(position)
        elif not (entity.dxftype() == "ARC" and is_level(entity) and _refit(entity, *exact)):
            self._worst = max(self._worst, (error, entity.dxftype()))
        self._placed += exact.tolist()
        self._last = similarity
        return []

    def _explode(self, insert: Insert) -> list[DXFGraphic]:
        self._exploded[insert.dxf.name] += 1
        if insert.mcount > 1:
            return self._split_array(insert)
        layer = insert.dxf.layer
        content = Counter(part.dxftype() for part in insert.block() if not _can_copy(part))
        self._unmovable += content
        parts = list(insert.explode())
        for part in parts:
            part.dxf.layer = layer if part.dxf.layer == "0" else part.dxf.layer
        return parts

    def _split_array(self, insert: Insert) -> list[DXFGraphic]:
        space = self.drawing.modelspace()
        parts = singles(insert)
        for part in parts:
            space.add_entity(part)
        space.delete_entity(insert)
        return list(parts)

    def move_all(self) -> list[tuple[str, bool]]:
        """Each entity's description, and whether it lay outside the domain and was removed."""
        space = self.drawing.modelspace()
        waiting = deque(space)
        outcomes = []
        while waiting:
            entity = waiting.popleft()
            description = f"{entity.dxftype()} with the handle {entity.dxf.handle}"
            try:
                if not (outline := self._safe_outline(entity)):
                    raise NotImplementedError
                waiting += self._move(entity, outline)
                outcomes.append((description, False))
            except _Outside:
                outcomes.append((description, True))
                space.delete_entity(entity)
            except (NotImplementedError, TransformError, ezdxf.DXFError, ArithmeticError):
                self._unmovable[entity.dxftype()] += 1
                space.delete_entity(entity)
        return outcomes

    def finish(self, name: str, target: System) -> None:
        """Bring up to date what describes the drawing, and say what has changed in it."""
        warn_of_left_out(name, self._unmovable, "they cannot be moved")
        if self._exploded:
            warn(f"Blocks too large to move as a whole are exploded: {', '.join(self._exploded)}.")
        if self._worst[0] > TOLERANCE:
            warn(
                f"A large {self._worst[1]} keeps its shape, and is up to {self._worst[0]:.3f} off."
            )
        if gone := remove_crs_labels(self.drawing):
            warn(f"What {name} states of its old CRS and location is left out: {', '.join(gone)}.")
        if self.drawing.dxfversion > "AC1009" and self.drawing.units in (2, 6, 21):
            self.drawing.units = units_of(target)
        if self._placed:
            box = BoundingBox((point.real, point.imag) for point in self._placed)
            move_views(self.drawing, self._similarity_at, self._last)
            set_extents(self.drawing, box)

    def _similarity_at(self, point: complex) -> Similarity | None:
        try:
            return self._fit([point])[0]
        except _Outside:
            return None


def _pivot(entity: DXFGraphic) -> float | None:
    if is_level(entity) or vertices_of(entity):
        return None
    box = bbox.extents([entity], fast=True)
    return box.center.z if box.has_data else None


def _can_copy(entity: DXFGraphic) -> bool:
    try:
        entity.copy().transform(Matrix44())
    except (NotImplementedError, ezdxf.DXFError, AttributeError):
        return False
    return True


def _refit(arc: DXFGraphic, middle: complex, start: complex, end: complex) -> bool:
    """Through its exact ends and middle, so that it still meets its neighbours."""
    own = (arc.ocs().from_wcs(Vec3(p.real, p.imag)) for p in (start, middle, end))
    start, middle, end = map(_flat, own)
    centre = circle_through(start, middle, end)
    if centre is None or abs(abs(start - centre) / arc.dxf.radius - 1) > 0.1:  # too short to tell
        return False
    arc.dxf.center = Vec3(centre.real, centre.imag, arc.dxf.center.z)
    arc.dxf.radius = abs(start - centre)
    arc.dxf.start_angle = math.degrees(cmath.phase(start - centre)) % 360
    arc.dxf.end_angle = math.degrees(cmath.phase(end - centre)) % 360
    return True
