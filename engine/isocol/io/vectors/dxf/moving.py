"""Move a drawing to another map, and keep it the drawing that it was.

Each entity is first moved, turned and scaled as a whole, by the similarity that fits the
transformation at its place. That takes care of angles, widths, text heights and patterns. Then its
vertices, if it has any, are put exactly where they belong. An entity that has one elevation keeps
one, which is converted at its anchor.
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

from ....arrays.kinds import Array, ComplexArray
from ....errors import warn
from ....projections.geographic import System
from ..curves import circle_through
from ..geometry import Transform
from .arrays import singles, transform_array
from .document import units_of, warn_of_left_out
from .labels import move_views, remove_crs_labels, set_extents
from .outlines import Outlines, flat, is_partly_flat, level_of
from .similarity import Similarity
from .vertices import has_one_elevation, is_level, vertices_of

TOLERANCE = 0.01  # map units by which something that moves as a whole may be off
_STEP = 100.0  # map units: so long that rounding does not turn the similarity
_LEAST_CONFORMAL = 0.01


class _Outside(Exception):
    """An entity reaches outside the domain."""


class Mover:
    """``height_factor`` turns differences of height into the new unit. Without it, heights stay."""

    def __init__(self, drawing: Drawing, transform: Transform, height_factor: float | None) -> None:
        self.drawing = drawing
        self.transform = transform
        self.height_factor = height_factor
        self._outlines = Outlines(drawing)
        self._placed: list[complex] = []
        self._unmovable = Counter[str]()
        self._exploded = Counter[str]()
        self._worst = 0.0, ""
        self._last = Similarity(0, 0, 1)

    def _exact(
        self, points: Sequence[complex], heights: Array | float = math.nan
    ) -> tuple[ComplexArray, Array]:
        values = np.array(points, complex)
        x, y, z = self.transform(
            values.real.copy(), values.imag.copy(), np.full(values.size, heights)
        )
        return x + 1j * y, z

    def keeps_shapes_at(self, point: complex) -> bool:
        """Whether shapes stay what they are, and unmirrored."""
        (centre, east, north), _ = self._exact([point, point + _STEP, point + 1j * _STEP])
        return (self.height_factor or 1) > 0 and bool(
            abs(north - centre - 1j * (east - centre)) <= _LEAST_CONFORMAL * abs(east - centre)
        )

    def _fit(
        self, outline: list[complex], level: float = math.nan
    ) -> tuple[Similarity, ComplexArray, Array]:
        """The similarity at the anchor, and the exact places and heights of the outline."""
        anchor = outline[0]
        moved, heights = self._exact([*outline, anchor + _STEP, anchor - _STEP], level)
        exact, (ahead, behind) = moved[:-2], moved[-2:]
        factor = (ahead - behind) / (2 * _STEP)
        if not (np.isfinite(exact).all() and cmath.isfinite(factor)):
            raise _Outside
        return Similarity(anchor, exact[0], factor), exact, heights[:-2]

    def _matrix(
        self, entity: DXFGraphic, similarity: Similarity, level: float, new_level: float
    ) -> Matrix44:
        pivot = _pivot(entity)
        if self.height_factor is None or math.isnan(level):
            return similarity.matrix(pivot)
        stretch = self.height_factor if pivot is None else 1  # what is tilted keeps its shape
        return Matrix44.chain(
            similarity.matrix(pivot),
            Matrix44.translate(0, 0, -level),
            Matrix44.scale(1, 1, stretch),
            Matrix44.translate(0, 0, new_level),
        )

    def _move(self, entity: DXFGraphic, outline: list[complex]) -> list[DXFGraphic]:
        """Returns the parts of a block that is too large to move as a whole, still unmoved."""
        level = math.nan if self.height_factor is None else level_of(entity)
        similarity, exact, heights = self._fit(outline, level)
        slope = 0.0 if math.isnan(level) else float(abs(heights - heights[0]).max())
        error = max(float(abs(similarity(np.array(outline)) - exact).max()), slope)
        is_block = entity.dxftype() == "INSERT"
        if is_block and (error > TOLERANCE or (not math.isnan(level) and is_partly_flat(entity))):
            return self._explode(entity)
        own = [] if math.isnan(level) else [vertex.height for vertex in vertices_of(entity)]
        if has_own_heights := bool(own) and not has_one_elevation(entity):
            exact, heights = self._exact(outline, np.array(own))
        else:
            self._worst = max(self._worst, (slope, entity.dxftype()))
        matrix = self._matrix(entity, similarity, level, heights[0])
        if isinstance(entity, Insert) and entity.mcount > 1:
            transform_array(entity, matrix)
        else:
            entity.transform(matrix)
        if vertices := vertices_of(entity):
            for vertex, position, height in zip(vertices, exact.tolist(), heights, strict=True):
                vertex.put(position, height if has_own_heights else vertex.height)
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
                if not (outline := self._outlines.of(entity)):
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
        warn_of_left_out(name, self._unmovable, "these entities cannot be moved")
        if self._exploded:
            warn(
                "These blocks are too large to move as a whole, so they are exploded: "
                f"{', '.join(self._exploded)}."
            )
        if self._worst[0] > TOLERANCE:
            warn(
                f"A large {self._worst[1]} keeps its shape, so parts of it are up to "
                f"{self._worst[0]:.3f} map units from their true place."
            )
        if gone := remove_crs_labels(self.drawing):
            warn(
                f"The records in {name} that describe its old CRS and location are left out: "
                f"{', '.join(gone)}."
            )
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
    start, middle, end = map(flat, own)
    centre = circle_through(start, middle, end)
    if centre is None or abs(abs(start - centre) / arc.dxf.radius - 1) > 0.1:  # too short to tell
        return False
    arc.dxf.center = Vec3(centre.real, centre.imag, arc.dxf.center.z)
    arc.dxf.radius = abs(start - centre)
    arc.dxf.start_angle = math.degrees(cmath.phase(start - centre)) % 360
    arc.dxf.end_angle = math.degrees(cmath.phase(end - centre)) % 360
    return True
