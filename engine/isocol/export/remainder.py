"""What a base leaves over, as a shift of longitude and latitude, and the grid that holds it.

The shift at a node is series⁻¹(base(node)) − node, which is the sense that ``+nadgrids`` needs.
Bilinear interpolation misses it by step²/8 of its second derivative, along each axis.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, ComplexArray, Pair
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..projections.base import Projection, altered
from ..shifts.ntv2 import Nodes

_STEPS = [step for step in range(1, 601) if 3600 % step == 0]  # arcseconds
_FEWEST_CELLS = 8  # along an axis, so that the grid's border stays narrow
_FLOAT32 = 2.0**-23  # the file rounds a shift to single precision, and PROJ rounds it again
_ITERATION = 1e-5  # metres, at which PROJ ends its search for the inverse shift


class _GridAxis(NamedTuple):
    """In arcseconds. ``bend`` is the second difference at each point, in metres on a step of 1″."""

    low: float
    high: float
    bend: ComplexArray

    @property
    def longest_step(self) -> float:
        return min(max((self.high - self.low) / _FEWEST_CELLS, _STEPS[0]), _STEPS[-1])

    def step_for(self, error: float) -> float:
        worst = max(float(abs(self.bend).max()), 1e-30)
        return min(math.sqrt(8 * error / worst), self.longest_step)

    def nodes(self, longest: float) -> range | None:
        """With a cell to spare at each end."""
        step = max((step for step in _STEPS if step <= longest), default=None)
        if step is None:
            return None
        first, last = math.floor(self.low / step) - 1, math.ceil(self.high / step) + 1
        return range(first * step, last * step + 1, step)


def _shift(series: Projection, base: Projection, lon: Array, lat: Array) -> ComplexArray:
    """East + i·north in degrees."""
    true_lon, true_lat = series.inverse(*base.forward(lon, lat))
    return nearest_turn(true_lon - lon) + 1j * (true_lat - lat)


class Remainder:
    """``lon`` and ``lat`` are the points at which a tolerance must hold."""

    def __init__(self, series: Projection, base: Projection, lon: Array, lat: Array) -> None:
        self.series = series
        self.base = base
        base_lon, base_lat = base.inverse(*series.forward(lon, lat))
        base_lon = nearest_turn(base_lon, lon)
        self._points = base_lon, base_lat
        self._greatest = float(np.hypot(lon - base_lon, lat - base_lat).max())  # degrees
        if math.isnan(self._greatest):
            raise IsocolError(f"{base.name} does not reach every point of {series.name}.")
        # In metres: how far the base lies from the series.
        self.size = float(abs(self._in_metres(lon - base_lon + 1j * (lat - base_lat))).max())
        # A search for the inverse shift starts at the shifted point, so the grid holds both.
        self._east = self._axis(np.r_[lon, base_lon], 1)
        self._north = self._axis(np.r_[lat, base_lat], 1j)

    def _in_metres(self, shift: ComplexArray) -> ComplexArray:
        _, lat = self._points
        degree = math.radians(self.series.ellipsoid.semimajor_axis)
        metres = degree * shift
        metres.real *= np.cos(np.radians(lat))
        return metres

    def _axis(self, angles: Array, direction: complex) -> _GridAxis:
        low, high = 3600 * float(angles.min()), 3600 * float(angles.max())
        seconds = float(np.clip((high - low) / 100, 0.1, 10))
        step = direction * seconds / 3600
        lon, lat = self._points
        before, at, after = (
            _shift(self.series, self.base, lon + k * step.real, lat + k * step.imag)
            for k in (-1, 0, 1)
        )
        bend = self._in_metres(before - 2 * at + after) / seconds**2
        return _GridAxis(low, high, np.nan_to_num(bend))  # NaN at the domain's very edge

    def nodes_for(self, tolerance: float) -> Nodes | None:
        """The coarsest grid that should keep within some metres, if any can."""
        error = tolerance - self.size * _FLOAT32 - _ITERATION
        if error <= 0:
            return None
        across, up = self._east.step_for(error), self._north.step_for(error)
        # Those hold on a cell's edges. In its middle the two errors add, though mostly to less.
        middle = float(abs(across**2 * self._east.bend + up**2 * self._north.bend).max()) / 8
        shrink = math.sqrt(error / max(middle, error))
        columns, rows = self._east.nodes(across * shrink), self._north.nodes(up * shrink)
        return Nodes(columns, rows) if columns and rows else None

    def _continued(self, box: Bounds) -> Projection:
        """The series on a domain that holds a grid's nodes, wherever they are shifted to."""
        west, south, east, north = self.series.domain
        turn = 360 * round((west + east - box[0] - box[2]) / 720)
        margin = 3 * self._greatest
        domain = (
            min(west, box[0] + turn - margin),
            min(south, box[1] - margin),
            max(east, box[2] + turn + margin),
            max(north, box[3] + margin),
        )
        try:
            return altered(self.series, domain=domain)
        except (IsocolError, TypeError):  # it would fold there, or only PROJ computes it
            return self.series

    def at_nodes(self, nodes: Nodes) -> ComplexArray:
        """East + i·north in arcseconds, by rows from the south."""
        lon, lat = np.meshgrid(np.divide(nodes.columns, 3600), np.divide(nodes.rows, 3600))
        shift = _shift(self.series, self.base, lon, lat)
        if (beyond := np.isnan(shift)).any():
            series = self._continued(nodes.bounds)
            shift[beyond] = _shift(series, self.base, lon[beyond], lat[beyond])
        if np.isnan(shift).any():
            raise IsocolError(
                f"A grid would reach beyond the domain of {self.series.name}, where it has no "
                "coordinates. Give a smaller --region, or design the projection with a wider "
                "--margin."
            )
        return shift * 3600

    def hardest_points(self, nodes: Nodes) -> Pair[Array]:
        """Longitudes and latitudes midway between the nodes around each point."""
        width, height = nodes.columns.step / 3600, nodes.rows.step / 3600
        across, up = self._points[0] / width, self._points[1] / height
        middle_across, middle_up = np.floor(across) + 0.5, np.floor(up) + 0.5
        lon = width * np.r_[middle_across, middle_across, np.rint(across)]
        lat = height * np.r_[middle_up, np.rint(up), middle_up]
        return self.series.inverse(*self.base.forward(lon, lat))
