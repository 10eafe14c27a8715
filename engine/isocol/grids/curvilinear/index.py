"""What finds a point among a curvilinear grid's nodes: guesses, seeds and a tree of boxes."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from isocol_kernels import geolocation as kernels
from isocol_kernels import locating
from isocol_kernels.compiler import Constants, compiled

from ...arrays.kinds import Array, Indices, Pair, Pixels
from .nodes import GridNodes, length

_SEEDS = 1 << 13  # about so many, unless the grid has fewer nodes
_BITS = 10  # of each coordinate, by which the leaves are sorted


class SearchIndex(NamedTuple):
    constants: Constants
    guesses: Pixels
    seeds: Array
    tree: Array
    leaves: Array

    def locate(self, nodes: GridNodes, x: Array, y: Array) -> None:
        grid, scratch = (nodes.vectors.ravel(), nodes.flags.ravel()), np.empty(locating.SCRATCH)
        compiled(locating.locate)(self.constants, *grid, *self[1:], scratch, x, y)


def _seeds(nodes: GridNodes) -> tuple[Array, dict[str, float]]:
    """A raster in longitude and latitude that holds the column and the row of a nearby node."""
    stride = max(int((nodes.flags.size / _SEEDS / 2) ** 0.5), 1)
    sample = nodes.vectors[:, :-1:stride, :-1:stride]
    is_known = np.isfinite(sample[0])
    (i, j), (x, y, z) = np.nonzero(is_known), (plane[is_known] for plane in sample)
    middle = np.degrees(np.arctan2(y.sum(), x.sum()))
    lon = (np.degrees(np.arctan2(y, x)) - middle + 180) % 360 - 180
    lat = np.degrees(np.arcsin(z.clip(-1, 1)))
    side = max(int((lon.size / 2) ** 0.5), 1)
    per_lon, per_lat = (side / (np.ptp(v) + 1e-9) for v in (lon, lat))
    west, south = lon.min() - 1 / per_lon, lat.min() - 1 / per_lat
    seeds = np.full((side + 4, side + 4, 2), np.nan)
    bins = ((lat - south) * per_lat).astype(int), ((lon - west) * per_lon).astype(int)
    seeds[bins] = stride * np.c_[j, i]
    for axis, shift in itertools.product((0, 1), (1, -1)):  # into the empty bins beside them
        seeds = np.where(np.isnan(seeds), np.roll(seeds, shift, axis), seeds)
    place = {"middle": middle, "west": west, "south": south, "per_lon": per_lon, "per_lat": per_lat}
    return seeds, place | {"bins": side + 4}


def _guesses(nodes: GridNodes, seeds: Array, place: dict[str, float]) -> Pixels:
    """The places of the corners of the seeds' bins, where a walk finds them."""
    i, j = np.indices(seeds.shape[:2]).reshape(2, -1)
    x = place["middle"] + place["west"] + j / place["per_lon"]
    y = place["south"] + i / place["per_lat"]
    none, empty = np.full(seeds.size, np.nan, "f4"), np.empty(0)
    SearchIndex(nodes.constants(**place), none, seeds.ravel(), empty, empty).locate(nodes, x, y)
    return np.c_[x, y].astype("f4").ravel()


def _margins(nodes: GridNodes, leaves: Array, boxes: Array) -> Pair[Array]:
    """Leaves without rows, and larger boxes, for the quadrilaterals beside a cut."""
    flags, width = nodes.flags.ravel(), nodes.shape[1]
    singles = np.flatnonzero(leaves[:, 1] * leaves[:, 2] == 1)
    beside = flags.take(
        leaves[singles, :1].astype(int) + np.array([1, -1, width, -width]), mode="clip"
    )
    chosen = singles[(beside & (kernels.CUT | kernels.REVERSED) == kernels.CUT).any(axis=1)]
    sides = boxes[chosen, 3:] - boxes[chosen, :3]
    return leaves[chosen] * [1, 0, 0], boxes[chosen] + np.hstack([-sides, sides])


def _leaves(nodes: GridNodes) -> Array:
    """Blocks of quadrilaterals. One with a cut would have a huge box, so it is taken apart."""
    (height, width), flags = nodes.shape, nodes.flags[:-1, :-1]
    side = 8 if 20 * nodes.uneven.shape[1] < flags.size else 4  # if the tree will be busy
    tops, lefts = np.mgrid[0 : height - 1 : side, 0 : width - 1 : side]
    is_cut, is_apart = (flags & kernels.CUT).view(bool), np.zeros(tops.shape, bool)
    singles = np.empty((0, 3))
    if is_cut.any():
        i, j = np.nonzero(is_cut)
        for down, right in (0, -1), (0, 1), (-1, 0), (1, 0):  # with the neighbours of the cuts
            is_apart[
                (i + down).clip(0, height - 2) // side, (j + right).clip(0, width - 2) // side
            ] = True
        is_single = is_apart.repeat(side, 0).repeat(side, 1)[: height - 1, : width - 1]
        i, j = np.nonzero(is_single & ~is_cut)
        singles = np.c_[i * width + j, np.ones((i.size, 2))]
    i, j = tops[~is_apart], lefts[~is_apart]
    sizes = np.minimum(side, height - 1 - i), np.minimum(side, width - 1 - j)
    return np.vstack([np.c_[i * width + j, *sizes], singles])


def _z_order(points: Array) -> Indices:
    """An order in which most points are near the next."""
    points = points - points.min(axis=0, initial=9)
    cells = (points * ((2**_BITS - 1) / (points.max(initial=0) + 1e-300))).astype(int)
    spread = sum((np.arange(2**_BITS) >> bit & 1) << 3 * bit for bit in range(_BITS))
    return np.argsort(np.take(spread, cells) @ [1, 2, 4], kind="stable")


class BoxTree(NamedTuple):
    """Box k holds the boxes 4k + 1 to 4k + 4. A box is its least x, y and z, and its greatest."""

    boxes: Array
    first_leaf: int
    order: Indices  # of the given boxes, as leaves

    @staticmethod
    def bulged(boxes: Array) -> Array:
        """Around the part of the sphere that lies between some points, and not just the points."""
        bulge = length((boxes[:, 3:] - boxes[:, :3]).T) ** 2 / 4 + 1e-9
        return boxes + np.outer(bulge, np.repeat([-1, 1], 3))


def box_tree(boxes: Array) -> BoxTree:
    """Empty boxes are left out."""
    kept = np.flatnonzero(boxes[:, 0] <= boxes[:, 3])
    kept = kept[_z_order(boxes[kept, :3] + boxes[kept, 3:])]
    count = 4 ** max(-(-(len(kept) - 1).bit_length() // 2), 1)
    level = np.tile(np.repeat([9.0, -9.0], 3), (count, 1))  # boxes that hold nothing
    level[: len(kept)] = BoxTree.bulged(boxes[kept])
    levels = [level]
    while len(level) > 1:
        low = functools.reduce(np.minimum, (level[k::4, :3] for k in range(4)))
        high = functools.reduce(np.maximum, (level[k::4, 3:] for k in range(4)))
        levels.append(level := np.hstack([low, high]))
    return BoxTree(np.vstack(levels[::-1]).ravel(), (count - 1) // 3, kept)


def search_index(nodes: GridNodes) -> SearchIndex:
    leaves = _leaves(nodes)
    boxes = np.empty((len(leaves), 6))
    grid, strip = (nodes.constants(), nodes.vectors.ravel()), np.empty(6 * nodes.shape[1])
    compiled(kernels.bound)(*grid, leaves.ravel(), strip, boxes.ravel())
    margins, their_boxes = _margins(nodes, leaves, boxes)
    tree = box_tree(np.vstack([boxes, their_boxes]))
    leaves = np.vstack([leaves, margins])[tree.order]
    seeds, place = _seeds(nodes)
    constants = nodes.constants(**place, first_leaf=tree.first_leaf)
    return SearchIndex(
        constants, _guesses(nodes, seeds, place), seeds.ravel(), tree.boxes, leaves.ravel()
    )
