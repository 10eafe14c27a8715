"""Coordinates as flat arrays, and back in the kinds that pyproj returns."""

import itertools
from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..arrays.flat import is_plain
from ..arrays.kinds import Array
from ..arrays.memory import allocate


class Buffer(NamedTuple):
    """``output`` may be ``input`` itself. ``result`` gives it as the caller expects it."""

    input: Array
    output: Array
    result: Callable[[], object]


def _returned_as(values: Sequence[float], numbers: Sequence[float]) -> Buffer:
    flat = np.asarray(numbers)
    if isinstance(values, list):
        return Buffer(flat, flat, flat.tolist)
    if isinstance(values, tuple):
        return Buffer(flat, flat, lambda: tuple(numbers))
    return Buffer(flat, flat, lambda: numbers)


def _of_sequence(values: Sequence[float], inplace: bool) -> Buffer:
    is_own = inplace and isinstance(values, array) and values.typecode == "d"
    return _returned_as(values, values if is_own else array("d", values))


def _of_array(values: Array, inplace: bool) -> Buffer:
    if is_plain(values, values.shape) and not inplace:
        new = allocate(values.shape)
        return Buffer(values.reshape(-1), new.reshape(-1), lambda: new)
    numbers = values.astype(float, order="C", copy=not inplace)
    flat = np.asarray(numbers).reshape(-1)  # pyproj also transforms what lies under a mask
    return Buffer(flat, flat, lambda: numbers)


def _buffer(values: object, inplace: bool) -> Buffer:
    if isinstance(values, list | tuple | array):
        return _of_sequence(values, inplace)
    return _of_array(
        values if isinstance(values, np.ma.MaskedArray) else np.asarray(values), inplace
    )


def _are_usable(buffers: Sequence[Buffer]) -> bool:
    outputs = [buffer.output for buffer in buffers]
    return (
        len({output.size for output in outputs}) == 1
        and all(output.flags.writeable and output.flags.aligned for output in outputs)
        and not any(np.may_share_memory(*pair) for pair in itertools.combinations(outputs, 2))
    )


def buffers_for(coordinates: Sequence[object], inplace: bool) -> list[Buffer | None] | None:
    """For x, y, z and t, of which the last two may be None.

    None if they are odd in any way, so that the answer or the error is pyproj's.
    """
    given = [*coordinates[:2], *(values for values in coordinates[2:] if values is not None)]
    if not all(isinstance(v, list | tuple | array) or hasattr(v, "__array__") for v in given):
        return None
    buffers = [None if values is None else _buffer(values, inplace) for values in coordinates]
    return buffers if _are_usable([buffer for buffer in buffers if buffer]) else None


def whole_buffers_for(coordinates: Sequence[object], inplace: bool = False) -> list[Buffer] | None:
    """The same for coordinates of which none may be None."""
    if any(values is None for values in coordinates):
        return None
    buffers = buffers_for(coordinates, inplace)
    return None if buffers is None else [buffer for buffer in buffers if buffer]


def another_like(values: object, buffer: Buffer) -> Buffer:
    """One more output of the kind of ``values``, whose buffer is given."""
    if isinstance(values, list | tuple | array):
        return _returned_as(values, array("d", buffer.input.tobytes()))
    return _of_array(cast(Array, buffer.result()), inplace=False)
