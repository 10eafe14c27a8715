"""The names of the kinds of array."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Pixels: TypeAlias = NDArray[Any]  # of a raster's own type, which is known only when it is read

# A flat operation takes its inputs and then its outputs, all contiguous float64 vectors of one
# length. It reads a point before it writes it, so an output may be one of the inputs.
Flat: TypeAlias = Callable[..., None]
Ordinates: TypeAlias = tuple[Array, ...]  # of points: x, y and perhaps z

# Formulas that serve a number and an array alike.
Real = TypeVar("Real", float, Array)
Numbers = TypeVar("Numbers", float, Array, ComplexArray)
Coefficients: TypeAlias = NDArray[Any]  # real or complex, constant term first


class _Labelled(Protocol):
    """A DataArray or a Series."""

    @property
    def isnull(self) -> object: ...


class _Lazy(Protocol):
    @property
    def map_blocks(self) -> object: ...


class _Masked(Protocol):
    @property
    def filled(self) -> object: ...


# The kinds that come out of a public call as they went in. They are told by their members, so that
# a type checker needs neither pandas' stubs nor dask's.
Kind = TypeVar("Kind", bound=_Labelled | _Lazy | _Masked)
Coordinates: TypeAlias = ArrayLike | _Labelled | _Lazy | _Masked
Out: TypeAlias = Sequence[Array] | None

_Item = TypeVar("_Item")
Pair: TypeAlias = tuple[_Item, _Item]
Triple: TypeAlias = tuple[_Item, _Item, _Item]


class Options(TypedDict, total=False):
    """The keywords of every call on coordinates."""

    out: Out
    errcheck: bool
