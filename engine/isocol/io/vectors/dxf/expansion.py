"""How many vertices a drawing would become, counted before any block or curve is expanded."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ezdxf import path as paths
from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic, Insert

from ....errors import IsocolError
from ...common import limits
from ..curves import SAGITTA
from .document import COMPOSITES, CURVES, ENTITY_FAULTS, HATCHES

_LISTS = ("vertices", "lwpoints", "control_points", "fit_points")


class _Size(NamedTuple):
    fixed: float  # vertices, with the entities that hold them
    curved: float  # vertices of curves, which grow with the root of the scale


def _bends(path: paths.Path) -> Iterator[float]:
    """The largest second difference of each cubic, which bounds how far it leaves its chord."""
    start = path.start
    for step in path:
        if step.type == paths.Command.CURVE4_TO:
            first = start - 2 * step.ctrl1 + step.ctrl2
            yield max(first.magnitude, (step.ctrl1 - 2 * step.ctrl2 + step.end).magnitude)
        start = step.end


def _curve_vertices(entity: DXFGraphic) -> float:
    if entity.dxftype() in HATCHES:
        found = list(paths.from_hatch(entity))
    elif entity.dxftype() in CURVES or getattr(entity, "has_arc", False):
        found = [paths.make_path(entity)]
    else:
        return 0
    return sum(math.sqrt(0.75 * bend / SAGITTA) for path in found for bend in _bends(path))


class _Counter:
    def __init__(self, name: str, has_curves: bool) -> None:
        self.name = name
        self.has_curves = has_curves
        self._blocks: dict[str, _Size] = {}

    def total(self, entities: Iterable[DXFGraphic], depth: int) -> _Size:
        if depth > limits.BLOCK_DEPTH:
            raise IsocolError(
                f"The blocks of {self.name} contain themselves, or are nested over "
                f"{limits.BLOCK_DEPTH} deep, which is the limit. Correct or explode the blocks."
            )
        sizes = [self._size(entity, depth) for entity in entities]
        return _Size(sum(size.fixed for size in sizes), sum(size.curved for size in sizes))

    def _inserted(self, insert: Insert, depth: int) -> _Size:
        own = insert.dxf
        if own.name not in self._blocks:
            self._blocks[own.name] = self.total(insert.block() or [], depth + 1)
        fixed, curved = self._blocks[own.name]
        copies = abs(own.row_count * own.column_count) if insert.mcount > 1 else 1
        itself = limits.VERTICES_PER_ENTITY * (1 + len(insert.attribs))
        growth = math.sqrt(max(abs(own.xscale), abs(own.yscale)))
        return _Size(float(copies) * (itself + fixed), copies * growth * curved)

    def _size(self, entity: DXFGraphic, depth: int) -> _Size:
        if isinstance(entity, Insert):
            return self._inserted(entity, depth)
        try:
            parts = list(entity.virtual_entities()) if entity.dxftype() in COMPOSITES else []
            curved = _curve_vertices(entity) if self.has_curves else 0
        except (*ENTITY_FAULTS, TypeError):  # it is reported when it is read
            parts, curved = [], 0
        lists = (getattr(entity, name, ()) for name in _LISTS)
        fixed = limits.VERTICES_PER_ENTITY + sum(len(each) for each in lists if not callable(each))
        inner = self.total(parts, depth + 1) if parts else _Size(0, 0)
        return _Size(fixed + inner.fixed, curved + inner.curved)


def check_expansion(drawing: Drawing, name: str, has_curves: bool) -> None:
    """``has_curves`` says that curves are to become segments."""
    size = sum(_Counter(name, has_curves).total(drawing.modelspace(), 0))
    what = (
        "With its blocks, arrays and curves expanded, and each entity counted as "
        f"{limits.VERTICES_PER_ENTITY} vertices, {name} has {{}} vertices"
    )
    limits.check(size, limits.VERTICES, what, "Split the drawing, or remove what is not needed")
