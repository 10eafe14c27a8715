"""Functions that loops call. Declaring one needs no Numba, which meets it only when it compiles."""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])


class Declared:
    """A function that has a meaning in compiled code."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function
        functools.update_wrapper(self, function)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"{self.function.__name__} exists only inside a compiled loop")


class Formula(Declared):
    """One whose body is compiled."""


class Primitive(Declared):
    """One whose instructions are written by its namesake in ``backend``."""


def formula(function: _Function) -> _Function:
    """Mark a function that is inlined into the loops which call it."""
    return cast(_Function, Formula(function))


def primitive(function: _Function) -> _Function:
    """Mark a function that has no body, since it stands for a few machine instructions."""
    return cast(_Function, Primitive(function))
