"""From a region and a method to a finished projection."""

import dataclasses
import math
from typing import Any

import numpy as np

from ... import checks
from ...errors import IsocolError
from ...projections.parametric import Parametric
from ..lattice import box_samples
from ..region import Region
from .chebyshev import chebyshev
from .families import best_composite, best_conic, best_transverse_mercator
from .problem import domain_of, make_problem
from .regression import composite_for, regress
from .solvers import SOLVERS

MAX_DEGREE = 32
_FAMILIES = {
    "conic": best_conic,
    "composite": best_composite,
    "transverse-mercator": best_transverse_mercator,
}
METHODS = ("chebyshev", *_FAMILIES, "regression")


def _round_offset(values: Any) -> float:
    """A round number that makes every value positive."""
    values = values[np.isfinite(values)]
    unit = 10.0 ** min(math.floor(math.log10(np.ptp(values))), 5)
    return (math.floor(-values.min() / unit) + 1) * unit if values.min() <= 0 else 0.0


def design(
    region: Region,
    method: str = "chebyshev",
    degree: int = 10,
    objective: str = "max",
    heights: Any = None,
    margin: float = 0.5,
    margin_ppm: float = 100_000,
    false_easting: float | None = None,
    false_northing: float | None = None,
    name: str | None = None,
) -> Parametric:
    checks.choice("method", method, METHODS)
    checks.choice("objective", objective, SOLVERS)
    degree, margin = (
        checks.whole("degree", degree, 2, MAX_DEGREE),
        checks.number("margin", margin, 0.02, 10),
    )
    bound = checks.number("margin_ppm", margin_ppm, 1, 200_000) * 1e-6
    p: Parametric
    if method == "regression":
        if heights is not None:
            raise IsocolError("The regression method takes no heights. Use composite or chebyshev.")
        p = composite_for(region, regress(region, margin).conic_weight, margin)
    else:
        problem = make_problem(region, heights, objective, margin)
        p = (
            chebyshev(problem, degree, bound)
            if method == "chebyshev"
            else _FAMILIES[method](problem)
        )
    east, north = p.forward(*box_samples(domain_of(region, margin), 129, 0))
    return dataclasses.replace(
        p,
        false_easting=_round_offset(east) if false_easting is None else false_easting,
        false_northing=_round_offset(north) if false_northing is None else false_northing,
        name=name or (f"chebyshev-{degree}" if method == "chebyshev" else method),
    )
