"""Arcs as segments, and triangulated surfaces as polygons."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array
from . import wkb
from .wkb import Tree

SAGITTA = 0.001  # map units: how far a segment may lie from its arc
_SAGITTA_IN_DEGREES = 1e-8
_WIDEST_STEP = math.radians(15)
_STRAIGHT = {
    wkb.CURVED_POLYGON: wkb.POLYGON,
    wkb.TRIANGLE: wkb.POLYGON,
    wkb.MULTICURVE: wkb.MULTILINE,
    wkb.MULTISURFACE: wkb.MULTIPOLYGON,
    wkb.POLYHEDRON: wkb.MULTIPOLYGON,
    wkb.TIN: wkb.MULTIPOLYGON,
}


class _Arc(NamedTuple):
    """Z and M change evenly along it. Without a sweep, it is straight."""

    start: Array
    end: Array
    centre: complex = 0
    sweep: float = 0
    segments: int = 1

    def points(self) -> Array:
        """Those after ``start``."""
        share = np.arange(1, self.segments + 1) / self.segments
        points = self.start + share[:, None] * (self.end - self.start)
        radial = complex(*self.start[:2]) - self.centre
        position = self.centre + radial * np.exp(1j * self.sweep * share)
        points[:, 0], points[:, 1] = position.real, position.imag
        points[-1] = self.end
        return points


def segments_of(radius: float, sweep: float, sagitta: float = SAGITTA) -> int:
    step = min(math.sqrt(8 * sagitta / radius), _WIDEST_STEP)
    return math.ceil(abs(sweep) / step) or 1


def circle_through(a: complex, b: complex, c: complex) -> complex | None:
    """The centre, or None if the points are in line."""
    u, v = b - a, c - a
    twice_area = (u.conjugate() * v).imag
    if not abs(twice_area) > 1e-12 * abs(u) * abs(v):
        return None
    return a + (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * twice_area)


def _halves(start: Array, middle: Array, end: Array, sagitta: float) -> list[_Arc]:
    a, b, c = (complex(*point[:2]) for point in (start, middle, end))
    centre = (a + b) / 2 if a == c != b else circle_through(a, b, c)  # a whole circle, or an arc
    if centre is None:
        return [_Arc(start, middle), _Arc(middle, end)]
    turn = math.tau if ((b - a).conjugate() * (c - a)).imag >= 0 else -math.tau
    first = cmath.phase((b - centre) / (a - centre)) % turn
    second = cmath.phase((c - centre) / (b - centre)) % turn
    halves = (start, middle, centre, first), (middle, end, centre, second)
    return [_Arc(*half, segments_of(abs(a - centre), half[3], sagitta)) for half in halves]


def _arcs(points: Array, sagitta: float | None = None) -> list[_Arc]:
    """Each arc runs through three points, and the next starts at its last."""
    if len(points) % 2 == 0 and len(points):
        raise ValueError("arcs need an odd number of points")
    if sagitta is None:
        sagitta = SAGITTA if abs(points[:, :2]).max(initial=0) > 360 else _SAGITTA_IN_DEGREES
    triples = zip(points[::2], points[1::2], points[2::2], strict=False)
    return [half for triple in triples for half in _halves(*triple, sagitta)]


def along_arcs(points: Array, sagitta: float | None = None) -> Array:
    return np.concatenate([points[:1], *(arc.points() for arc in _arcs(points, sagitta))])


def segments_in(tree: Tree) -> int:
    """How many its arcs will become."""
    own = _arcs(tree.points) if tree.kind == wkb.ARCS else []
    return sum(arc.segments for arc in own) + sum(map(segments_in, tree.parts))


def straightened(tree: Tree) -> Tree:
    """Of the seven kinds that shapely holds."""
    if tree.kind == wkb.ARCS:
        return Tree(wkb.LINE, along_arcs(tree.points))
    parts = list(map(straightened, tree.parts))
    if tree.kind == wkb.COMPOUND:
        runs = [part.points[k > 0 :] for k, part in enumerate(parts)]
        return Tree(wkb.LINE, np.concatenate([tree.points, *runs]))
    return Tree(_STRAIGHT.get(tree.kind, tree.kind), tree.points, parts)
