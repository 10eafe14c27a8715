"""The centres of a curvilinear grid as unit vectors, with what is missing, cut or overlapped.

A kernel finds the few nodes beside which the grid is not smooth. Only those are examined here.
"""

import itertools

import numpy as np

from isocol_kernels import geolocation as kernels
from isocol_kernels.compiler import Constants, compiled, pack
from isocol_kernels.geolocation import CUT, EXTRAPOLATED, OUTER, OVERLAPPED, REVERSED

from ...arrays.kinds import Array, Indices, Mask, Pair, Pixels
from ...arrays.memory import allocate

_GAP = 4  # times the steps on both sides: a longer step is a cut
_ACROSS, _DOWN = np.array([[0], [1]]), np.array([[1], [0]])
_BAND = 1 << 17  # nodes, which are converted at one time
_SAMPLES = 64  # along each side


def unit_vectors(lon: Pixels, lat: Pixels) -> Array:
    """With x, y and z along a new first axis. An impossible longitude or latitude gives NaN."""
    is_possible = (abs(lon) <= 720) & (abs(lat) <= 90.001)
    east, north = (np.radians(np.where(is_possible, v, np.nan), dtype=float) for v in (lon, lat))
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def lonlat_of(vectors: Array) -> Pair[Array]:
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))


def length(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=0))


def median(values: Array) -> float:
    """Of those that are known, or NaN."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def wraps(lon: Pixels, lat: Pixels) -> bool:
    """Whether the first column is one step on from the last, in most rows."""
    if lon.shape[1] < 8:
        return False
    before, last, first = (unit_vectors(lon[:, j], lat[:, j]) for j in (-2, -1, 0))
    return median(length(first - 2 * last + before) - 0.6 * length(last - before)) < 0


class GridNodes:
    """``vectors`` and ``flags`` are as the kernel ``geolocation`` takes them.

    Some nodes are given as an array of two rows: their rows, and their columns.
    """

    def __init__(self, lon: Pixels, lat: Pixels) -> None:
        self.is_periodic = wraps(lon, lat)
        self.shape = height, width = lon.shape[0] + 2, lon.shape[1] + 2
        self.vectors = allocate((3, height, width), np.dtype(float))
        self.flags = np.zeros(self.shape, "u1")
        self._convert(lon, lat)
        uneven = self._uneven()
        self.step = self._typical_step()
        if (strays := uneven[:, self._are_stray(uneven)]).size:
            self.vectors[:, *strays] = np.nan
            self._close_seam()
            uneven = self._uneven()
            self.step = self._typical_step()
        for direction in (_DOWN, _ACROSS):
            uneven = np.hstack([uneven, self._interpolate(uneven, direction)])
        for direction in (_DOWN, _ACROSS):
            uneven = np.hstack([uneven, self._extrapolate(uneven, direction)])
        for direction in (_DOWN, _ACROSS):
            self._flag_cuts(uneven, direction)
        self._flag_overlaps(uneven)
        self._close_seam()
        self.uneven = uneven

    def constants(self, **index: float) -> Constants:
        height, width = self.shape
        values = dict.fromkeys(kernels.LAYOUT.names or (), 0.0) | index
        grid = {"width": width, "height": height, "plane": width * height}
        return pack(kernels.LAYOUT, **values | grid | {"periodic": self.is_periodic})

    def _convert(self, lon: Pixels, lat: Pixels) -> None:
        self.vectors[:, [0, -1]] = self.vectors[:, :, [0, -1]] = np.nan
        constants, rows = self.constants(), _BAND // lon.shape[1] + 1
        for top in range(0, len(lon), rows):
            part = (np.require(v[top : top + rows], float, ["C", "A"]).ravel() for v in (lon, lat))
            compiled(kernels.to_nodes)(constants, top, *part, self.vectors.ravel())
        self._close_seam()

    def _close_seam(self) -> None:
        if self.is_periodic:
            self.vectors[:, :, [0, -1]] = self.vectors[:, :, [-2, 1]]
            self.flags[:, [0, -1]] = self.flags[:, [-2, 1]]

    def _uneven(self) -> Indices:
        uneven = np.zeros(self.flags.size, bool)
        compiled(kernels.mark_uneven)(self.constants(), self.vectors.ravel(), uneven)
        return np.array(np.divmod(np.flatnonzero(uneven), self.shape[1]))

    def _typical_step(self) -> float:
        """The side of a square as large as a typical pixel, in radians. NaN if there is none."""
        for strides in ([max(size // _SAMPLES, 1) for size in self.shape], (1, 1)):
            here, right, below = (
                self.vectors[:, i : self.shape[0] - 1 + i, j : self.shape[1] - 1 + j][
                    :, :: strides[0], :: strides[1]
                ]
                for i, j in ((0, 0), (0, 1), (1, 0))
            )
            areas = length(np.cross(right - here, below - here, axis=0))
            if (areas > 0).any():
                return float(np.sqrt(median(areas[areas > 0])))
        return np.nan

    def _wrapped(self, nodes: Indices) -> tuple[Indices, Mask]:
        """The nodes, brought round the seam, and which of them exist."""
        (i, j), (height, width) = nodes, self.shape
        j = (j - 1) % (width - 2) + 1 if self.is_periodic else j
        return np.array([i, j]), (i >= 0) & (i < height) & (j >= 0) & (j < width)

    def _at(self, nodes: Indices) -> Array:
        (i, j), exists = self._wrapped(nodes)
        vectors = self.vectors.reshape(3, -1).take(i * self.shape[1] + j, axis=1, mode="clip")
        return vectors if exists.all() else np.where(exists, vectors, np.nan)

    def _flag(self, nodes: Indices, flag: int) -> None:
        nodes, exists = self._wrapped(nodes)
        self.flags[*nodes[:, exists]] |= flag

    def _steps(self, nodes: Indices, direction: Indices, first: int, last: int) -> list[Array]:
        """Along a line through each node. Step 0 leaves it."""
        line = [self._at(nodes + k * direction) for k in range(first, last + 2)]
        return [after - before for before, after in itertools.pairwise(line)]

    def _is_gap(self, step: Array, before: Array, after: Array) -> Mask:
        return (step > _GAP * np.fmax(before, after)) & (step > 2 * self.step)

    def _are_stray(self, nodes: Indices) -> Mask:
        """Fill values that nothing marks: a node far from its neighbours, or a block of one."""
        is_far, is_repeated = np.zeros(nodes.shape[1], bool), np.ones(nodes.shape[1], bool)
        for direction in (_DOWN, _ACROSS):
            before, back, on, after = map(length, self._steps(nodes, direction, -2, 1))
            is_far |= self._is_gap(np.fmin(back, on), before, after)
            is_repeated &= np.fmin(back, on) == 0
        return is_far | is_repeated

    def _beside_missing(self, nodes: Indices, direction: Indices) -> Indices:
        beside, exists = self._wrapped(nodes + direction)
        return beside[:, exists & np.isnan(self._at(beside)[0])]

    def _interpolate(self, nodes: Indices, direction: Indices) -> Indices:
        """A lone missing node lies halfway between its neighbours, if they are two steps apart."""
        missing = self._beside_missing(nodes, direction)
        far_back, back, on, far_on = (self._at(missing + k * direction) for k in (-2, -1, 1, 2))
        half = (on - back) / 2
        bend = np.fmin(length(half - (back - far_back)), length(half - (far_on - on)))
        fits = bend < 0.3 * length(half)
        middle = (back + half)[:, fits]
        self.vectors[:, *missing[:, fits]] = middle / length(middle)
        return missing[:, fits]

    def _extrapolate(self, nodes: Indices, direction: Indices) -> Indices:
        """One step beyond the known nodes, so that the outer pixels have their whole area."""
        found = []
        for way in (direction, -direction):
            missing = self._beside_missing(nodes, way)
            near, far = self._at(missing - way), self._at(missing - 2 * way)
            is_known = np.isfinite(far[0])
            onward = 2 * (near * far).sum(axis=0) * near - far  # along their great circle
            self.vectors[:, *missing[:, is_known]] = onward[:, is_known]
            found.append(missing[:, is_known])
        new = np.hstack(found)
        self._flag(new, EXTRAPOLATED)
        for corner in (0, _ACROSS, _DOWN, _ACROSS + _DOWN):
            self._flag(new - corner, OUTER)
        return new

    def _flag_cuts(self, nodes: Indices, direction: Indices) -> None:
        sizes = list(map(length, self._steps(nodes, direction, -3, 2)))
        for k in (2, 3):  # the steps to and from each node
            before, after = np.fmin(*sizes[k - 2 : k]), np.fmin(*sizes[k + 1 : k + 3])
            cut = nodes[:, self._is_gap(sizes[k], before, after)] + (k - 3) * direction
            self._flag(cut, CUT)
            self._flag(cut - direction[::-1], CUT)

    def _flag_overlaps(self, nodes: Indices) -> None:
        """Where a scan begins behind the end of the last one, the rows on both sides overlap."""
        before, step, after = self._steps(nodes, _DOWN, -1, 1)
        is_back = ((step * before).sum(axis=0) < 0) & ((step * after).sum(axis=0) < 0)
        nodes, before, step = nodes[:, is_back], before[:, is_back], step[:, is_back]
        depth = -(step * before).sum(axis=0) / (before * before).sum(axis=0)
        is_near = length(step) < kernels.DEEPEST_OVERLAP * length(before)
        nodes, depth = nodes[:, is_near], depth[is_near]
        for side in (0, _ACROSS):
            self._flag(nodes - side, REVERSED)
            for rows in range(int(depth.max(initial=-1)) + 1):
                for way in (_DOWN, -_DOWN):
                    self._flag(nodes[:, depth >= rows] - side + (rows + 1) * way, OVERLAPPED)
