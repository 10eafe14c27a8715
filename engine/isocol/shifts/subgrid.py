"""One rectangle of a shift grid, from a file of any format."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Bounds


class NotModelled(Exception):
    """A part of a shift that the kernels do not compute. It is left to pyproj."""


class Subgrid(NamedTuple):
    """``offsets`` are by rows from the south: east and north in arcseconds, or up in metres."""

    bounds: Bounds  # of its nodes
    offsets: NDArray[np.float32]
    name: str = ""
    parent: str = ""
    interpolation: str = "bilinear"

    @property
    def cell(self) -> float:
        """Its shorter side, in degrees."""
        west, south, east, north = self.bounds
        rows, columns, _ = self.offsets.shape
        return min((east - west) / (columns - 1), (north - south) / (rows - 1))

    def holds(self, other: "Subgrid") -> bool:
        west, south, east, north = np.subtract(other.bounds, self.bounds)
        return bool(min(west, south, -east, -north) > -1e-9)
