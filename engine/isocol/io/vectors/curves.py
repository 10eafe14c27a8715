"""Arcs as segments, and triangulated surfaces as polygons."""

import cmath
import math

import numpy as np

from ...arrays.kinds import Array
from . import wkb
from .wkb import Tree

SAGITTA = 0.001  # map units: how far a segment may lie from its arc
_SAGITTA_IN_DEGREES = 1e-8
_WIDEST_STEP = math.radians(15)
_MOST_SEGMENTS = 100_000
_STRAIGHT = {
    wkb.CURVED_POLYGON: wkb.POLYGON,
    wkb.TRIANGLE: wkb.POLYGON,
    wkb.MULTICURVE: wkb.MULTILINE,
    wkb.MULTISURFACE: wkb.MULTIPOLYGON,
    wkb.POLYHEDRON: wkb.MULTIPOLYGON,
    wkb.TIN: wkb.MULTIPOLYGON,
}


def _segments(start: Array, end: Array, centre: complex, sweep: float, sagitta: float) -> Array:
    """The points after ``start``. Z and M change evenly along the way."""
    radial = complex(*start[:2]) - centre
    step = min(math.sqrt(8 * sagitta / abs(radial)), _WIDEST_STEP)
    count = min(math.ceil(abs(sweep) / step) or 1, _MOST_SEGMENTS)
    share = np.arange(1, count + 1) / count
    points = start + share[:, None] * (end - start)
    position = centre + radial * np.exp(1j * sweep * share)
    points[:, 0], points[:, 1] = position.real, position.imag
    points[-1] = end
    return points


def circle_through(a: complex, b: complex, c: complex) -> complex | None:
    """The centre, or None if the points are in line."""
    u, v = b - a, c - a
    twice_area = (u.conjugate() * v).imag
    if not abs(twice_area) > 1e-12 * abs(u) * abs(v):
        return None
    return a + (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * twice_area)


def _arc(start: Array, middle: Array, end: Array, sagitta: float) -> Array:
    a, b, c = (complex(*point[:2]) for point in (start, middle, end))
    centre = (a + b) / 2 if a == c != b else circle_through(a, b, c)  # a whole circle, or an arc
    if centre is None:
        return np.array([middle, end])
    turn = math.tau if ((b - a).conjugate() * (c - a)).imag >= 0 else -math.tau
    first = cmath.phase((b - centre) / (a - centre)) % turn
    second = cmath.phase((c - centre) / (b - centre)) % turn
    halves = (start, middle, centre, first), (middle, end, centre, second)
    return np.concatenate([_segments(*half, sagitta) for half in halves])


def along_arcs(points: Array, sagitta: float | None = None) -> Array:
    """Each arc runs through three points, and the next starts at its last."""
    if len(points) % 2 == 0 and len(points):
        raise ValueError("arcs need an odd number of points")
    if sagitta is None:
        sagitta = SAGITTA if abs(points[:, :2]).max(initial=0) > 360 else _SAGITTA_IN_DEGREES
    triples = zip(points[::2], points[1::2], points[2::2], strict=False)
    return np.concatenate([points[:1], *(_arc(*triple, sagitta) for triple in triples)])


def has_arcs(tree: Tree) -> bool:
    return tree.kind == wkb.ARCS or any(map(has_arcs, tree.parts))


def straightened(tree: Tree) -> Tree:
    """Of the seven kinds that shapely holds."""
    if tree.kind == wkb.ARCS:
        return Tree(wkb.LINE, along_arcs(tree.points))
    parts = list(map(straightened, tree.parts))
    if tree.kind == wkb.COMPOUND:
        runs = [part.points[k > 0 :] for k, part in enumerate(parts)]
        return Tree(wkb.LINE, np.concatenate([tree.points, *runs]))
    return Tree(_STRAIGHT.get(tree.kind, tree.kind), tree.points, parts)
