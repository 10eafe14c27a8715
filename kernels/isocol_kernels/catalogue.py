"""Every loop, for every family and type of pixel that it serves: what fills a cache ahead."""

import inspect
import itertools
import pkgutil
import typing
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType, NoneType

import numpy as np

from .compiler import Variant

# A module may name its own ``PIXEL_TYPES``.
_PIXEL_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")
_FORMULAS = {"parallel", "position", "factors", "partials", "inverse"}  # of a family


def _modules() -> list[ModuleType]:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [import_module(f"{__package__}.{name}") for _, name, is_pkg in found if not is_pkg]


def _array_kinds(function: FunctionType) -> set[str]:
    """Those of a loop, which is a plain function that gives only numbers. Any other has none."""
    hints = typing.get_type_hints(function, include_extras=True)
    result = hints.pop("return")
    if (typing.get_origin(result) or result) not in (NoneType, float, int, bool, tuple):
        return set()
    marks = (mark for hint in hints.values() for mark in getattr(hint, "__metadata__", ()))
    return {mark for mark in marks if isinstance(mark, str)}


def _variants(
    loop: FunctionType, home: ModuleType, families: list[ModuleType]
) -> Iterator[Variant]:
    kinds, names = _array_kinds(loop), set(loop.__code__.co_names)
    if not kinds:
        return
    able = [family for family in families if names & _FORMULAS <= set(vars(family))]
    pixels = map(np.dtype, getattr(home, "PIXEL_TYPES", _PIXEL_TYPES))
    for family, pixel in itertools.product(
        able if "family" in names else [None], pixels if "pixel" in kinds else [None]
    ):
        yield Variant(loop, family, pixel)


def catalogue() -> list[tuple[Variant, int | None]]:
    """Each variant of a loop, with each value of its argument that is ``OneOf`` a few."""
    modules = _modules()
    families = [module for module in modules if {"LAYOUT", "position"} <= set(vars(module))]
    return [
        (variant, choice)
        for module in modules
        for _, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
        for variant in _variants(function, module, families)
        for choice in (variant.chosen.choices if variant.chosen else [None])
    ]
