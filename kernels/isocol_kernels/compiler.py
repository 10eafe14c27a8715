"""A loop as a function in machine code: from the cache, or compiled on first use.

Only ``backend`` needs Numba, and it is imported only when something has to be compiled.
"""

import contextlib
import functools
import logging
import os
import sys
import threading
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from . import cache, machine
from .arguments import (
    OR_EMPTY,
    PER_POINT,
    READ_ONLY,
    ArrayParameter,
    AtLeast,
    Constants,
    Flags,
    Input,
    NumberParameter,
    OneOf,
    OptionalResult,
    Output,
    Pixels,
    Record,
    Result,
    Rows,
    Singles,
    Vector,
    parameters_of,
    refuse,
)
from .declarations import formula

# With the annotations, this is all that a kernel needs to declare its loops.
__all__ = [
    "OR_EMPTY",
    "PER_POINT",
    "READ_ONLY",
    "AtLeast",
    "Constants",
    "Flags",
    "Input",
    "OneOf",
    "OptionalResult",
    "Output",
    "Pixels",
    "Record",
    "Result",
    "Rows",
    "Singles",
    "Vector",
    "compiled",
    "formula",
    "numbers",
    "pack",
]

_LOG = logging.getLogger(__package__)
_LOCK = threading.RLock()  # held to load or compile
_LOADED: dict[tuple[str, int | None], Callable[..., Any]] = {}


def numbers(names: str) -> list[tuple[str, str]]:
    """Fields of a record that each hold one float."""
    return [(name, "f8") for name in names.split()]


def pack(layout: np.dtype, **values: object) -> Constants:
    """Fill every field of a record of constants."""
    if set(values) != set(layout.names or ()):
        raise TypeError(f"expected the constants {layout.names}, got {tuple(values)}")
    constants = np.zeros(1, layout)
    for name, value in values.items():
        constants[name] = value
    return constants


class Variant:
    """A loop for one family and one type of pixel."""

    def __init__(
        self,
        loop: Callable[..., object],
        family: ModuleType | None = None,
        pixel: np.dtype | None = None,
    ) -> None:
        scope = loop.__globals__
        self.function = FunctionType(loop.__code__, {**scope, "family": family}, loop.__name__)
        layout = family.LAYOUT if family else scope.get("LAYOUT")
        self.parameters = parameters_of(loop, layout, pixel)
        self.chosen = next(
            (p for p in self.parameters if isinstance(p, NumberParameter) and p.choices), None
        )
        self._modules = [loop.__module__, *([family.__name__] if family else [])]
        home, *others = (module.rpartition(".")[2] for module in self._modules)
        kind = [] if pixel is None else [pixel.name]
        self.name = "-".join([f"{home}.{loop.__name__}", *others, *kind])

    def _label(self, choice: int | None) -> str:
        return self.name if choice is None else f"{self.name}-{choice}"

    def file_name(self, choice: int | None = None) -> str | None:
        """Only the kernels' own loops are cached, since the digest follows no other source."""
        packages, _, modules = zip(*(name.partition(".") for name in self._modules), strict=True)
        is_ours = set(packages) == {__package__}
        return cache.file_name(self._label(choice), modules) if is_ours else None

    def _compile(self, choice: int | None) -> bytes:
        _LOG.info("Compiling %s", self._label(choice))
        from . import backend

        return backend.object_code(self.function, self.parameters, choice)

    def object_code(self, choice: int | None = None) -> bytes:
        name, make = self.file_name(choice), functools.partial(self._compile, choice)
        with _LOCK:
            return cache.cached(name, make) if name else make()

    def loaded(self, choice: int | None = None) -> Callable[..., Any]:
        dtypes = [p.dtypes if isinstance(p, ArrayParameter) else () for p in self.parameters]
        state = (functools.partial(refuse, self.name, self.parameters), None, "dtype", *dtypes)
        key = self.name, choice
        with _LOCK:
            if key not in _LOADED:
                _LOADED[key] = machine.load(self.object_code(choice), self.name, state)
            return _LOADED[key]


def _choosing(variant: Variant, chosen: NumberParameter) -> Callable[..., Any]:
    """Call the code for the value of one argument."""
    loaded = functools.cache(variant.loaded)
    name, _, choices = chosen
    position = variant.parameters.index(chosen)

    def call(*arguments: Any) -> Any:
        choice = arguments[position] if position < len(arguments) else choices[0]
        if choice not in choices:
            raise TypeError(f"the argument {name} of the loop {variant.name} must be in {choices}")
        return loaded(int(choice))(*arguments)

    return call


@functools.cache
def compiled(
    loop: Callable[..., object], family: ModuleType | None = None, pixel: np.dtype | None = None
) -> Callable[..., Any]:
    """The machine code of a loop, in which the global name ``family`` is the given module.

    It raises TypeError unless its arguments are what the annotations say. A loop over arrays
    releases the GIL.
    """
    variant = Variant(loop, family, pixel)
    return _choosing(variant, variant.chosen) if variant.chosen else variant.loaded()


_HELD_OVER_FORK = contextlib.ExitStack()


def _before_fork() -> None:
    """A child must not inherit a lock from a thread that it does not have."""
    _HELD_OVER_FORK.enter_context(_LOCK)
    if numbas := getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None):
        _HELD_OVER_FORK.enter_context(numbas)


def _after_fork() -> None:
    _HELD_OVER_FORK.pop_all().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
