"""Where a file says that its cells end."""

from typing import NamedTuple, TypeAlias

from ..arrays.kinds import Array, Pixels


class Edges(NamedTuple):
    """Along each axis that has bounds: one more than its cells, in its order and the CRS's unit."""

    x: Array | None
    y: Array | None


class Corners(NamedTuple):
    """Of a curvilinear grid, in degrees: rows, columns, and four corners in turn."""

    lon: Pixels
    lat: Pixels
    name: str


CellBounds: TypeAlias = Edges | Corners
