"""Flat arrays through pyproj."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array, Ordinates, Pair
from ..geodesy.datum import Datum, horizontal
from .reading import axes_of

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

AGREEMENT = 1e-4  # metres: where the kernels are further from PROJ than this, pyproj computes


def has_one_operation(transformer: "Transformer") -> bool:
    """Otherwise PROJ chooses among several, point by point."""
    return "proj=" in transformer.definition


def last_operation(transformer: "Transformer") -> "Transformer":
    return transformer if has_one_operation(transformer) else transformer.get_last_used_operation()


def run_pyproj(
    transformer: "Transformer",
    points: Ordinates,
    inverse: bool = False,
    epoch: float | None = None,
) -> None:
    """Transform in place, with NaN where PROJ answers with infinity.

    Threads may share a transformer from ``from_crs`` or ``from_pipeline``, which makes a copy for
    each, but not one from a ``TransformerGroup`` or from ``get_last_used_operation``.
    """
    direction = "INVERSE" if inverse else "FORWARD"
    x, y, z = (*points, None)[:3]
    assert x is not None
    if x.size == 1:  # pyproj would take it for a scalar
        point = (None if values is None else values.item() for values in (x, y, z))
        moved = transformer.transform(*point, epoch, direction=direction)  # type: ignore[call-overload]
        for values, value in zip(points, moved, strict=False):
            values[0] = value
    else:
        times = None if epoch is None else np.full(x.size, epoch)
        transformer.transform(x, y, z, times, direction=direction, inplace=True)
    bad = ~functools.reduce(np.logical_and, map(np.isfinite, points))
    for values in points:
        values[bad] = np.nan


class ProjMap:
    """PROJ's mapping from degrees, counted from Greenwich, to a CRS's coordinates, east first."""

    def __init__(self, crs: "CRS", datum: Datum) -> None:
        import pyproj

        self.axes = axes_of(crs)
        self._angles = datum.angles
        base = horizontal(datum.to_crs())
        self._transformer = pyproj.Transformer.from_crs(base, horizontal(crs), always_xy=True)
        self.pipeline = self._transformer.definition

    def ordered(self, x: Array, y: Array) -> Pair[Array]:
        """From our order of the axes to pyproj's, or back."""
        return (y, x) if self.axes.swapped else (x, y)

    def forward(self, lon: Array, lat: Array) -> Pair[Array]:
        meridian, unit = self._angles
        x, y = (lon - meridian) / unit, lat / unit
        run_pyproj(self._transformer, (x, y))
        return self.ordered(x, y)

    def inverse(self, east: Array, north: Array) -> Pair[Array]:
        meridian, unit = self._angles
        x, y = self.ordered(east.copy(), north.copy())
        run_pyproj(self._transformer, (x, y), inverse=True)
        return x * unit + meridian, y * unit
