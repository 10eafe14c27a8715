"""Make a kernel give wrong results, to see that the checks against PROJ notice."""

import itertools
from importlib import import_module

import numpy as np

from isocol_kernels import helmert
from isocol_kernels.compiler import compiled

MILLIMETRE = 1e-3 / 111_000  # in degrees of latitude

_CALLERS = "isocol.projections.evaluator", "isocol.shifts.chain"
_SERIAL = itertools.count(1)


def spoil(monkeypatch, loop, fault):
    """Let ``fault`` change the two outputs of a loop. The list counts the points of each call."""
    sizes = []

    def wrongly_compiled(wanted, *variant):
        kernel = compiled(wanted, *variant)

        def wrong(*arguments):
            kernel(*arguments)
            x, y = arguments[-3:-1] if loop is helmert.through_geocentric else arguments[-2:]
            sizes.append(x.size)
            fault(x, y)

        return wrong if wanted is loop else kernel

    for name in _CALLERS:
        monkeypatch.setattr(import_module(name), "compiled", wrongly_compiled)
    return sizes


def moves_north(step, between=(-np.inf, np.inf)):
    """A fault in the results whose first coordinate lies between two values."""

    def fault(x, y):
        y[(x > between[0]) & (x < between[1])] += step

    return fault


def fails_east_of(limit):
    def fault(x, y):
        beyond = x > limit
        x[beyond] = y[beyond] = np.nan

    return fault


def unseen(definition):
    """A PROJ string that no other test uses, since verdicts and kernels are cached by CRS."""
    return f"{definition} +y_0={1000 + next(_SERIAL)}.125"
