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


class Deferred:
    """A global constant of formulas, which is worked out only if one of them is compiled."""

    def __init__(self, compute: Callable[..., object], *arguments: object) -> None:
        self._compute = functools.partial(compute, *arguments)

    @functools.cached_property
    def value(self) -> object:
        return self._compute()


def deferred(function: _Function) -> _Function:
    """Mark a function whose results only formulas use, and which would slow an import."""
    return cast(_Function, functools.partial(Deferred, function))


def formula(function: _Function) -> _Function:
    """Mark a function that is inlined into the loops which call it."""
    return cast(_Function, Formula(function))


def primitive(function: _Function) -> _Function:
    """Mark a function that has no body, since it stands for a few machine instructions."""
    return cast(_Function, Primitive(function))
