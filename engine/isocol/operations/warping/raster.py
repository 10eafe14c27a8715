"""A source raster: where it lies, and its layers, in memory, lazy or on disk."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from isocol_kernels import resampling
from isocol_kernels.compiler import compiled

from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections import definition
from ...projections.base import traits_of
from ...projections.geographic import Geographic, System
from ...projections.lookup import reference_system
from ...projections.recognition import agrees
from ..lattice import Axis, Lattice


@dataclass(frozen=True)
class Frame:
    """``transform`` is (a, b, c, d, e, f): x = a·column + b·row + c, y = d·column + e·row + f."""

    system: System
    transform: tuple[float, ...]
    rows: int
    columns: int

    def to_map(self, column: Any, row: Any) -> tuple[Array, Array]:
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    @property
    def is_rotated(self) -> bool:
        return bool(self.transform[1] or self.transform[3])

    @property
    def grid(self) -> Lattice:
        if self.is_rotated:
            raise IsocolError(
                "A rotated raster cannot be the output grid. Give a resolution instead."
            )
        a, _, c, _, e, f = self.transform
        return Lattice(Axis(c + a / 2, a, self.columns), Axis(f + e / 2, e, self.rows), self.system)

    @property
    def period(self) -> float:
        """After how much x repeats: a full turn of longitude, or 0."""
        return 360 / self.system.angles[1] if isinstance(self.system, Geographic) else 0.0

    @property
    def is_periodic(self) -> bool:
        """Whether the last column is next to the first."""
        step = abs(self.transform[0])
        return not self.is_rotated and abs(step * self.columns - self.period) < 0.01 * step

    @functools.cached_property
    def inverse(self) -> Array:
        """The inverse geotransform, as the kernels take it."""
        a, b, c, d, e, f = self.transform
        turn = abs(a) * self.columns if self.is_periodic else self.period
        middle = self.to_map(self.columns / 2, self.rows / 2)[0]
        return np.r_[
            np.array([e, -b, -d, a]) / (a * e - b * d), c, f, middle, turn, turn and 1 / turn
        ]

    def to_pixels(self, x: Array, y: Array) -> None:
        """Turn map coordinates into columns and rows, in place."""
        compiled(resampling.to_pixels)(self.inverse, x, y)


@dataclass(frozen=True)
class Layer:
    """``data`` can be sliced, and has the rows and columns last. ``mask`` is true where valid."""

    data: Any
    dims: tuple[str, ...]  # before the rows and columns
    nodata: Any
    attrs: dict[str, Any]
    mask: Any = None

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.data.dtype).newbyteorder("=")

    @property
    def is_categorical(self) -> bool:
        return self.dtype.kind == "b" or bool(
            {"colormap", "flag_values", "flag_masks"} & self.attrs.keys()
        )


@dataclass(frozen=True)
class Raster:
    name: str
    frame: Frame
    layers: dict[str, Layer]
    attrs: dict[str, Any] = field(default_factory=dict)
    extras: Any = None  # a Dataset of what does not lie on the grid


def representable(value: Any, dtype: np.dtype) -> Any:
    """A nodata value in the raster's type, or None if no pixel could hold it."""
    if value is None or dtype.kind == "b":
        return None
    value = np.ravel(value)[0].item()
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        fits = math.isfinite(value) and value == int(value) and limits.min <= value <= limits.max
        return dtype.type(value) if fits else None
    with np.errstate(over="ignore"):
        return dtype.type(value)


def stated_system(crs: Any, tag: str | None) -> System | None:
    """A raster's system, from its CRS and the definition that isocol keeps beside it.

    Other programs copy that tag as they reproject, so it counts only where the CRS allows.
    """
    ours = definition.loads(tag) if tag else None
    if not crs:
        return ours
    theirs = reference_system(crs)
    if (
        ours is None
        or ours == theirs
        or isinstance(theirs, Geographic)
        or not traits_of(ours).has_crs
    ):
        return theirs
    return ours if agrees(ours, theirs.to_crs()) else theirs


def missing_crs(name: str) -> IsocolError:
    return IsocolError(
        f"{name} has no CRS, and its coordinates are not plainly longitude and latitude. "
        'Give one with source="EPSG:…" (--from on the command line).'
    )
