"""A loop's entry refuses whatever does not fit its annotations, and then the loop does not run."""

from __future__ import annotations

import pickle
import sys
from typing import Annotated

import numpy as np
import pytest

from isocol_kernels import resampling, windows
from isocol_kernels.compiler import (
    AtLeast,
    Constants,
    Flags,
    OneOf,
    OptionalResult,
    Result,
    Vector,
    compiled,
)

LAYOUT = np.dtype([("gain", "f8"), ("rows", "i8")])


def probe(
    constants: Constants,
    x: Vector,
    y: Result,
    extra: OptionalResult,
    flags: Annotated[Flags, AtLeast("rows", "step", 2)],
    offset: float,
    step: int,
    is_on: bool,
) -> tuple[float, int, bool]:
    flags[0] = 1
    for i in range(0, x.size, step):
        y[i] = x[i] * constants[0].gain + offset
    return offset, extra.size, not is_on


def times(x: float, factor: Annotated[int, OneOf(2, 3)]) -> float:
    return x * factor


def fitting():
    return {
        "constants": np.array([(2.0, 3)], LAYOUT),
        "x": np.arange(4.0),
        "y": np.zeros(4),
        "extra": np.zeros(4),
        "flags": np.zeros(6, bool),
        "offset": 0.5,
        "step": 1,
        "is_on": True,
    }


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"x": read_only(np.arange(4.0))},
        {"x": pickle.loads(pickle.dumps(np.arange(4.0)))},  # its dtype is equal, but another object
        {"constants": pickle.loads(pickle.dumps(fitting()["constants"]))},
        {"extra": np.empty(0)},
        {"flags": np.zeros(9, np.uint8)},
        {"offset": np.float32(0.5), "step": np.int8(1), "is_on": np.True_},
    ],
)
def test_what_fits_runs(change):
    given = fitting() | change
    result = compiled(probe)(*given.values())
    assert result == (0.5, given["extra"].size, False)
    assert list(map(type, result)) == [float, int, bool]
    assert given["y"].tolist() == [0.5, 2.5, 4.5, 6.5]


MISFITS = [
    ("x", [0.0] * 4, "x .* array of float64, not list"),
    ("x", None, "not NoneType"),
    ("x", bytes(32), "not bytes"),
    ("x", np.float64(1), "x .* flat"),
    ("x", np.zeros(4, "f4"), "not float32"),
    ("x", np.zeros(4, "i8"), "not int64"),
    ("x", np.zeros(4, ">f8"), "not >f8"),
    ("x", np.zeros(4, object), "not object"),
    ("x", np.zeros(()), "x .* flat"),
    ("x", np.zeros((4, 1)), "x .* flat"),
    ("x", np.zeros(8)[::2], "contiguous"),
    ("x", np.zeros(4)[::-1], "contiguous"),
    ("x", np.broadcast_to(0.0, 4), "contiguous"),
    ("x", np.zeros(33, "u1")[1:].view(float), "aligned"),
    ("y", read_only(np.zeros(4)), "y .* writable"),
    ("y", np.zeros(3), "y .* 4 elements like the other vectors, not 3"),
    ("y", np.zeros(5), "not 5"),
    ("y", np.zeros(0), "not 0"),
    ("extra", np.zeros(3), "extra .* not 3"),
    ("flags", np.zeros(5, bool), "at least 6 elements, not 5"),
    ("flags", np.zeros(6, "i1"), "not int8"),
    ("constants", np.zeros(1, [("rows", "i8"), ("gain", "f8")]), "constants .* array of"),
    ("constants", np.zeros(0, LAYOUT), "at least 1"),
    ("offset", "0.5", "real number"),
    ("step", 1.0, "integer"),
    ("step", -1, "flags .* at least"),
]


@pytest.mark.parametrize(("name", "value", "message"), MISFITS)
def test_a_misfit_raises_and_never_runs(name, value, message):
    given = fitting() | {name: value}
    with pytest.raises(TypeError, match=message):
        compiled(probe)(*given.values())
    assert not given["flags"].any()


@pytest.mark.parametrize("count", [0, 7, 9])
def test_the_arguments_are_counted(count):
    with pytest.raises(TypeError, match=f"takes 8 arguments, not {count}"):
        compiled(probe)(*[*fitting().values(), 0][:count])


def test_an_exception_in_a_loop_is_not_lost():
    with pytest.raises(RuntimeError, match="probe raised"):
        compiled(probe)(*(fitting() | {"step": 0}).values())


@pytest.mark.parametrize("change", [{}, {"y": np.zeros(3)}, {"step": None}, {"step": 0}])
def test_no_reference_is_kept(change):
    given, loop = fitting() | change, compiled(probe)
    watched = [given["x"], given["y"], given["constants"], LAYOUT]
    before = list(map(sys.getrefcount, watched))
    for _ in range(5):
        try:
            loop(*given.values())
        except (TypeError, RuntimeError):
            assert change
    assert list(map(sys.getrefcount, watched)) == before


def test_a_loop_is_compiled_for_each_of_its_choices_and_takes_no_other():
    assert [compiled(times)(5.0, factor) for factor in (2, 3, 2)] == [10, 15, 10]
    with pytest.raises(TypeError, match=r"factor .* \(2, 3\)"):
        compiled(times)(5.0, 4)
    with pytest.raises(TypeError, match="takes 2 arguments"):
        compiled(times)(5.0)


def test_pixels_that_are_fewer_than_their_window_are_refused():
    constants, pixels = np.zeros(1, windows.LAYOUT), np.zeros(11)
    constants[["bands", "height", "width"]] = 1, 3, 4
    nearby = compiled(resampling.nearby, None, pixels.dtype)
    with pytest.raises(TypeError, match=r"source .* at least 12 elements, not 11"):
        nearby(constants, pixels, np.empty(0, bool), np.zeros(3), 0, *np.zeros((3, 1)))
