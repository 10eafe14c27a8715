"""A region without its remote parts."""

import numpy as np
import shapely

from ..arrays.kinds import Array, Indices
from . import sphere
from .outlines import Shapes, parts_of
from .percentages import percent
from .region import Region

# Kilometres. Corsica and Sardinia are a strait away; Svalbard and the Canaries are not.
_STRAIT, _CELL = 250, 20
# A group this large and this near stays: Malaysia's peninsula does, and Alaska does not.
_LARGE_SHARE, _NEAR = 0.25, 1000
_MOST_NAMED = 8


def _vertices(parts: Shapes) -> tuple[Array, Indices]:
    """Points in space, one in each cell that a part's outline enters, and their parts."""
    vertices, part = shapely.get_coordinates(shapely.segmentize(parts, 0.2), return_index=True)
    points = sphere.in_space(*vertices.T)
    cell = np.floor(points / _CELL) @ (1e6, 1e3, 1)
    _, chosen = np.unique(cell + 1j * part, return_index=True)
    return points[chosen], part[chosen]


def _groups(points: Array, part: Indices) -> Indices:
    """For each part, the number of the group that straits join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # Parts that share a cell are joined through its first point, so that few pairs are needed.
    cell = np.floor(points / _CELL) @ (1e6, 1e3, 1)
    _, first, shared = np.unique(cell, return_index=True, return_inverse=True)
    pairs = first[KDTree(points[first]).query_pairs(_STRAIT, output_type="ndarray")]
    ends = part[np.vstack([pairs, np.c_[np.arange(part.size), first[shared]]])]
    links = coo_array((np.ones(len(ends), bool), ends.T), shape=(part.max() + 1,) * 2)
    _, group = connected_components(links, directed=False)
    return group


def _sizes(parts: Shapes) -> Array:
    """Areas; for lines, lengths; and for points, ones. Only their ratios matter."""
    squeeze = np.cos(np.radians(shapely.get_y(shapely.centroid(parts))))
    by_rank = np.ones(parts.size), shapely.length(parts), shapely.area(parts) * squeeze
    return by_rank[shapely.get_dimensions(parts).max()]


def mainland(region: Region) -> tuple[Region, list[str]]:
    """The largest group of parts, with any other that is large and near; and what was left out."""
    from scipy.spatial import KDTree

    parts = parts_of(region.shape)
    points, part = _vertices(parts)
    group = _groups(points, part)
    share = np.bincount(group, _sizes(parts)) / _sizes(parts).sum()
    chords, _ = KDTree(points[group[part] == share.argmax()]).query(points)
    gap = np.full(share.size, np.inf)
    np.minimum.at(gap, group[part], chords)
    stays = (gap == 0) | ((share >= _LARGE_SHARE) & (gap <= _NEAR))
    remote = [k for k in np.argsort(-share) if not stays[k]]
    if not remote:
        return region, []
    named = [
        f"{sphere.position(*sphere.beneath(points[group[part] == k].mean(axis=0)))} "
        f"({percent(share[k])} of the region, {sphere.arc_of(gap[k]):,.0f} km away)"
        for k in remote[:_MOST_NAMED]
    ]
    if len(remote) > _MOST_NAMED:
        named.append(f"{len(remote) - _MOST_NAMED} smaller parts")
    note = f"Left out the region's remote parts at {'; '.join(named)}."
    return region.only(parts[stays[group]]), [note]
