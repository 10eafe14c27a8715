"""The kind that goes in comes out: scalar, ndarray, masked array, Series, DataArray or dask."""

import functools
import operator
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import checks
from ..errors import IsocolError, PointError
from .flat import checked_out, is_plain, run, run_plain
from .kinds import Array, Coordinates, Flat, Mask, Out, Pixels
from .memory import allocate
from .threads import GRAIN, serial

SCALARS = frozenset({float, int, np.float64})

# The kinds are told apart at run time, without importing their libraries. The public calls'
# overloads say which comes out.
Result: TypeAlias = Any
_Arguments: TypeAlias = Sequence[Any]


class Call(NamedTuple):
    """A flat operation, which must pickle, and its outputs' names with their attributes."""

    operation: Flat
    outputs: Mapping[str, Mapping[str, str]]
    remedy: str  # for a point that fails under errcheck


def is_kind(value: object, module: str, name: str) -> bool:
    """``isinstance`` that imports nothing: who holds such a value has imported its library."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_lazy(value: object) -> bool:
    return is_kind(value, "dask.array", "Array")


def _numbers(value: Coordinates) -> Pixels:
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise IsocolError(f"Coordinates must be numbers or arrays of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise IsocolError(
            f"Coordinates must be real numbers, not {array.dtype}. Convert the coordinates to "
            "floats first."
        )
    return array


def _raise_if_bad(
    call: Call, inputs: Sequence[Pixels], results: Sequence[Array], mask: Mask
) -> None:
    bad = functools.reduce(operator.or_, map(np.isnan, results)) & ~mask
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        point = ", ".join(f"{np.broadcast_to(a, bad.shape)[index]:.10g}" for a in inputs)
        place = f" at index {', '.join(map(str, index))}" if index else ""
        raise PointError(
            f"{bad.sum():,} of {bad.size:,} points have no result; the first is ({point}){place}. "
            + call.remedy
        )


def _eager(call: Call, errcheck: bool, values: _Arguments, out: Out = None) -> tuple[Result, ...]:
    inputs = [_numbers(value) for value in values]
    masks = [np.ma.getmask(value) for value in values if is_kind(value, "numpy.ma", "MaskedArray")]
    # Under errcheck, `out` is written only once all is known to be well.
    results = run(call.operation, inputs, len(call.outputs), None if errcheck else out)
    mask: Mask = functools.reduce(operator.or_, masks, np.array(False))
    if errcheck:
        _raise_if_bad(call, inputs, results, mask)
        if out is not None:
            targets = checked_out(out, len(results), results[0].shape)
            for target, result in zip(targets, results, strict=True):
                target[...] = result
            results = targets
    if masks:
        mask = np.broadcast_to(mask, results[0].shape)
        for result in results:
            np.copyto(result, np.nan, where=mask)
        return tuple(np.ma.MaskedArray(result, mask.copy()) for result in results)
    if out is None and not results[0].ndim and not any(isinstance(v, np.ndarray) for v in values):
        return tuple(map(float, results))
    return tuple(results)


def _task(call: Call, errcheck: bool, *blocks: Pixels) -> tuple[Result, ...]:
    with serial():
        return _eager(call, errcheck, [np.asanyarray(block) for block in blocks])


def _lazy(call: Call, errcheck: bool, values: _Arguments) -> tuple[Result, ...]:
    import dask.array as da
    from dask.base import tokenize

    arrays = [da.asanyarray(v if is_lazy(v) or np.ma.isMA(v) else _numbers(v)) for v in values]
    for array in arrays:
        _numbers(np.empty(0, array.dtype))
    axes = tuple(range(max(array.ndim for array in arrays)))
    pairs = [item for array in arrays for item in (array, axes[len(axes) - array.ndim :])]
    meta = np.empty((0,) * len(axes))
    if any(np.ma.isMA(array._meta) for array in arrays):  # noqa: SLF001 (dask documents it)
        meta = np.ma.MaskedArray(meta)
    task = functools.partial(_task, call, errcheck)
    name = f"isocol-{tokenize(call.operation, errcheck, arrays)}"
    try:
        joint = da.blockwise(task, axes, *pairs, meta=meta, name=name)
    except ValueError as error:
        raise IsocolError(f"The arrays' shapes do not broadcast: {error}") from None
    return tuple(joint.map_blocks(operator.getitem, k, meta=meta) for k in range(len(call.outputs)))


def _labelled(call: Call, errcheck: bool, values: _Arguments) -> tuple[Result, ...]:
    import xarray as xr

    try:
        xr.align(*(v for v in values if isinstance(v, xr.DataArray)), join="exact", copy=False)
    except ValueError as error:
        raise IsocolError(
            f"The DataArrays' coordinates differ. First align the arrays with xarray.align. {error}"
        ) from None
    # For one output, xarray takes and gives no tuple.
    is_single = len(call.outputs) == 1
    found = xr.apply_ufunc(
        lambda *arrays: apply(call, arrays, errcheck=errcheck)[0 if is_single else slice(None)],
        *values,
        output_core_dims=[()] * len(call.outputs),
        dask="allowed",
        keep_attrs=True,
    )
    results = (found,) if is_single else found
    for result, (name, attributes) in zip(results, call.outputs.items(), strict=True):
        result.name, result.attrs = name, dict(attributes)
    return tuple(results)


def _indexed(call: Call, errcheck: bool, values: _Arguments) -> tuple[Result, ...]:
    import pandas as pd

    index, *others = (value.index for value in values if isinstance(value, pd.Series))
    if not all(index.equals(other) for other in others):
        raise IsocolError(
            "The Series have different indexes. Align the Series first, or pass NumPy arrays."
        )
    results = _eager(call, errcheck, values)
    pairs = zip(results, call.outputs, strict=True)
    return tuple(pd.Series(result, index, name=name, copy=False) for result, name in pairs)


def apply(
    call: Call, values: _Arguments, out: Out = None, errcheck: bool = False
) -> tuple[Result, ...]:
    """Run ``call`` on values of any kind, and return a tuple of the same kind."""
    errcheck = errcheck is not False and checks.flag("errcheck", errcheck)
    if type(values[0]) is np.ndarray and out is None and not errcheck:
        shape = values[0].shape
        if all([is_plain(value, shape) for value in values]):  # noqa: C419 (a list is quicker)
            new = np.empty if values[0].size < GRAIN else allocate
            outputs = [new(shape) for _ in call.outputs]
            run_plain(call.operation, [*values, *outputs])
            return tuple(outputs)
    if SCALARS.issuperset(map(type, values)) and out is None and not errcheck:
        point = np.array([*values, *[0.0] * len(call.outputs)], float)
        call.operation(*point[:, None])
        return tuple(point[len(values) :].tolist())
    for module, name, handler in (
        ("xarray", "DataArray", _labelled),
        ("dask.array", "Array", _lazy),
        ("pandas", "Series", _indexed),
    ):
        if any(is_kind(value, module, name) for value in values):
            if out is not None:
                raise IsocolError(
                    f"out works with NumPy input, not with {module}. Remove the argument out."
                )
            return handler(call, errcheck, values)
    return _eager(call, errcheck, values, out=out)
