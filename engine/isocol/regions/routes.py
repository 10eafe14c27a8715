"""A route's pieces joined into one line, so that distance along it is chainage."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ..arrays.kinds import Array, Indices, Mask
from ..errors import IsocolError
from ..geodesy.ellipsoid import Ellipsoid
from . import sphere
from .outlines import Shapes, parts_of
from .region import Region

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TOUCHING = 1.0  # metres: a shorter gap or branch is a slip in the drawing
_LONGEST_EDGE = 0.01  # degrees: such an edge is as long as the geodesic between its ends
_FEWEST_EDGES = 2000  # so that a branch which meets no vertex still ends near one
_MIDWAY = 3  # a gap counts as this many times longer for each side that is not a piece's end


class Route(NamedTuple):
    """The main line, and the branches that are no part of it. Lengths are in metres."""

    vertices: Array  # rows of longitude, latitude and height
    chainage: Array  # of each vertex
    is_gap: Mask  # of each edge
    branches: Array  # their lengths

    @property
    def length(self) -> float:
        return float(self.chainage[-1])

    def at(self, chainage: Array) -> Array:
        """Rows of longitude, latitude and height. A gap is crossed in a straight line."""
        return np.column_stack([np.interp(chainage, self.chainage, v) for v in self.vertices.T])

    def in_gap(self, chainage: Array) -> Mask:
        return self.is_gap[np.searchsorted(self.chainage[1:-1], chainage)]

    @property
    def notes(self) -> list[str]:
        found = []
        if self.is_gap.any():
            gaps = _amount(np.diff(self.chainage)[self.is_gap], "gap", "gaps")
            first = self.chainage[self.is_gap.argmax()] / 1000
            found.append(
                f"The route has {gaps}, beginning at km {first:,.3f}. "
                "The distance along the route counts each gap as a straight line."
            )
        if self.branches.size:
            found.append(
                f"Distance along the route follows its main line of {self.length / 1000:,.3f} km, "
                f"and leaves out {_amount(self.branches, 'branch', 'branches')}. "
                "To follow another line, choose its features with --where."
            )
        return found


def _amount(lengths: Array, one: str, many: str) -> str:
    total = f"{lengths.sum() / 1000:,.3f} km"
    return (
        f"a {one} of {total}" if lengths.size == 1 else f"{lengths.size} {many} of {total} in all"
    )


def _lengths(vertices: Array, ellipsoid: Ellipsoid) -> Array:
    """Of the edges."""
    import pyproj

    geod = pyproj.Geod(a=ellipsoid.semimajor_axis, f=ellipsoid.flattening)
    return np.array(geod.line_lengths(vertices[:, 0], vertices[:, 1]))


def _merged(pieces: Shapes) -> Shapes:
    """Joined where just two ends meet. Pieces that follow one another may also meet elsewhere."""
    starts, ends = (shapely.get_coordinates(shapely.get_point(pieces, k)) for k in (0, -1))
    if (starts[1:] == ends[:-1]).all():
        return np.array([shapely.linestrings(shapely.get_coordinates(pieces, include_z=True))])
    return parts_of(shapely.line_merge(shapely.multilinestrings(pieces)))


def _graph(pairs: Indices, weights: Array, size: int) -> "csr_array":
    from scipy.sparse import csr_array

    _, once = np.unique(pairs[:, 0].astype(np.int64) * size + pairs[:, 1], return_index=True)
    return csr_array((weights[once], pairs[once].T.astype(np.int32)), shape=(size, size))


def _chords(nodes: Array, pairs: Indices) -> Array:
    """Never 0, which a sparse graph would take for no edge."""
    points = sphere.in_space(nodes[:, 0], nodes[:, 1])
    return np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1) + 1e-9


def _gaps(nodes: Array, edges: Indices) -> Indices:
    """The shortest links that make one network of the pieces, as pairs of nodes."""
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay, KDTree

    flat = (nodes[:, :2] - nodes[0, :2]) * (np.cos(np.radians(nodes[:, 1].mean())), 1)
    triangles = Delaunay(flat, qhull_options="QJ").simplices  # their sides hold every such link
    pairs = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    is_end = np.bincount(edges.ravel(), minlength=len(nodes)) == 1
    if (ends := np.flatnonzero(is_end)).size > 2:
        _, nearest = KDTree(flat[ends]).query(flat[ends], [2, 3])
        pairs = np.r_[pairs, np.c_[ends.repeat(2), ends[nearest].ravel()]]
    costs = 2 + _chords(nodes, pairs) * _MIDWAY ** (~is_end[pairs]).sum(axis=1)
    choices = _graph(np.r_[edges, pairs], np.r_[np.ones(len(edges)), costs], len(nodes))
    tree = minimum_spanning_tree(choices).tocoo()
    return np.c_[tree.row, tree.col][tree.data > 1]


def _main_line(network: "csr_array") -> Indices:
    """The shortest way between the two nodes that are farthest apart."""
    from scipy.sparse.csgraph import dijkstra

    start = dijkstra(network, directed=False, indices=0).argmax()
    distance, before = dijkstra(network, directed=False, indices=start, return_predecessors=True)
    path = [distance.argmax()]
    while path[-1] != start:
        path.append(before[path[-1]])
    return np.array(path)


def _through_network(lines: Shapes) -> tuple[Array, Mask, Shapes]:
    """The main line's vertices, which of its edges are not drawn, and the branches."""
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    _, first, node = np.unique(points[:, :2] @ (1, 1j), return_index=True, return_inverse=True)
    nodes = points[first]
    edges = np.c_[node[:-1], node[1:]][(np.diff(line) == 0) & (np.diff(node) != 0)]
    links = np.r_[edges, _gaps(nodes, edges)]
    path = _main_line(_graph(links, _chords(nodes, links), len(nodes)))
    drawn = _graph(edges, _chords(nodes, edges), len(nodes))
    forward, backward = drawn[path[:-1], path[1:]], drawn[path[1:], path[:-1]]
    is_gap = forward + backward == 0
    if backward.sum() > forward.sum():
        path, is_gap = path[::-1], is_gap[::-1]
    place = np.full(len(nodes), -2)
    place[path] = np.arange(path.size)
    aside = edges[abs(place[edges[:, 0]] - place[edges[:, 1]]) != 1]
    branches = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(nodes[aside])))
    return nodes[path], is_gap, parts_of(branches) if aside.size else lines[:0]


def is_route(region: Region) -> bool:
    return bool(shapely.get_dimensions(region.outline) == 1)


def route_of(region: Region) -> Route:
    """The lines of a region's outline as one, whatever the order and direction of its pieces.

    It runs the way that most of it is drawn. A gap is crossed by the shortest link, which counts
    in the chainage. Where lines branch, the main line is the shortest way between the two ends
    that are farthest apart along them. Chainage is measured on the region's ellipsoid.
    """
    parts = parts_of(region.outline)
    pieces = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    if not pieces.size:
        raise IsocolError(
            "A route is a line with some length, and this geometry is not. Give a line, "
            "not points or a polygon."
        )
    step = min(_LONGEST_EDGE, shapely.length(pieces).sum() / _FEWEST_EDGES)
    lines = shapely.segmentize(_merged(pieces), step)
    if lines.size > 1:
        vertices, is_gap, branches = _through_network(lines)
    else:
        vertices = shapely.get_coordinates(lines, include_z=True)
        is_gap, branches = np.zeros(len(vertices) - 1, bool), lines[:0]
    ellipsoid = region.known_datum.ellipsoid
    lengths = _lengths(vertices, ellipsoid)
    aside = np.array([_lengths(shapely.get_coordinates(b), ellipsoid).sum() for b in branches])
    chainage = np.r_[0, np.cumsum(lengths)]
    return Route(vertices, chainage, is_gap & (lengths > _TOUCHING), aside[aside > _TOUCHING])
