"""Arrays that are read, converted or rearranged a window at a time.

Each function gives a dask array for a dask array, and otherwise does no work until it is sliced.
"""

import functools
from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import Any, Protocol, TypeAlias, cast

import numpy as np

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Pixels
from .declared import as_declared

Selector: TypeAlias = slice | list[int]
Key: TypeAlias = tuple[
    Selector, ...
]  # one for each axis; at most one is a list, and not the last two
Converter: TypeAlias = Callable[[Pixels, Key], Pixels]  # of values, and of where they were cut


class Sliceable(Protocol):
    """A NumPy array, a dask array or a ``View``."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...
    def __getitem__(self, key: Any, /) -> Any: ...


class View:
    """An array that exists only where it is sliced. A subclass says how to ``read``."""

    def __init__(self, shape: Sequence[int], dtype: np.dtype) -> None:
        self.shape = tuple(shape)
        self.dtype = dtype
        self.ndim = len(shape)

    def read(self, key: Key) -> Pixels:
        raise NotImplementedError

    def spans(self, key: Key) -> list[range]:
        """The rows and the columns that a key cuts."""
        cuts = cast(tuple[slice, ...], key[-2:])
        return [range(size)[cut] for size, cut in zip(self.shape[-2:], cuts, strict=True)]

    def __getitem__(self, key: tuple[Selector | EllipsisType, ...] | EllipsisType) -> Pixels:
        """Takes a cut for each axis. An ellipsis may stand for the first ones."""
        cuts = [] if key is ... else [cut for cut in key if cut is not ...]
        whole = (slice(None),) * (self.ndim - len(cuts)) + tuple(cuts)
        shape = tuple(
            len(range(size)[cut] if isinstance(cut, slice) else cut)
            for size, cut in zip(self.shape, whole, strict=True)
        )
        return as_declared(self.read(whole), shape, self.dtype)


def loaded(data: Sliceable) -> Pixels:
    return np.asarray(data[...])


class _Converted(View):
    def __init__(self, data: Sliceable, conversion: Converter, dtype: np.dtype) -> None:
        super().__init__(data.shape, dtype)
        self.data = data
        self.conversion = conversion

    def read(self, key: Key) -> Pixels:
        return self.conversion(np.asarray(self.data[key]), key)


def converted(data: Sliceable, conversion: Converter, dtype: np.dtype) -> Sliceable:
    """``conversion`` must keep to the NumPy calls that dask arrays take too."""
    if is_lazy(data):
        return conversion(cast(Pixels, data), (slice(None),) * len(data.shape))
    return _Converted(data, conversion, dtype)


def _cast(dtype: np.dtype, values: Pixels, key: Key) -> Pixels:
    return values.astype(dtype)


def as_type(data: Sliceable, dtype: np.dtype) -> Sliceable:
    return converted(data, functools.partial(_cast, dtype), dtype)


def by_band(values: Sequence[object] | Pixels, key: Key) -> Pixels:
    """One value, or one for each band, shaped to meet the pixels that ``key`` cuts."""
    array = np.asarray(values)
    return array.reshape(()) if array.size == 1 else array[key[-3]].reshape(-1, 1, 1)


class _Transposed(View):
    def __init__(self, data: Sliceable, order: Sequence[int]) -> None:
        super().__init__([data.shape[axis] for axis in order], data.dtype)
        self.data = data
        self.order = order

    def read(self, key: Key) -> Pixels:
        stored_key = tuple(key[axis] for axis in np.argsort(self.order))
        return np.transpose(self.data[stored_key], self.order)


def transposed(data: Sliceable, order: Sequence[int]) -> Sliceable:
    if list(order) == sorted(order):
        return data
    if isinstance(data, View):
        return _Transposed(data, order)
    return np.transpose(cast(Pixels, data), order)


class _Picked(View):
    def __init__(self, data: Sliceable, axis: int, indices: list[int]) -> None:
        shape = list(data.shape)
        shape[axis] = len(indices)
        super().__init__(shape, data.dtype)
        self.data = data
        self.axis = axis
        self.indices = np.array(indices)

    def read(self, key: Key) -> Pixels:
        cuts = list(key)
        cuts[self.axis] = self.indices[key[self.axis]].tolist()
        return np.asarray(self.data[tuple(cuts)])


def picked(data: Sliceable, axis: int, indices: list[int]) -> Sliceable:
    if is_lazy(data):
        return cast(Sliceable, data[(slice(None),) * axis + (indices,)])
    return _Picked(data, axis, indices)
