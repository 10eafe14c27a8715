"""Flat arrays through pyproj."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array

if TYPE_CHECKING:
    from pyproj import Transformer


def run_pyproj(transformer: "Transformer", x: Array, y: Array, direction: str = "FORWARD") -> None:
    """Transform in place, with NaN where PROJ answers with infinity."""
    if x.size == 1:  # pyproj would take it for a scalar
        x[0], y[0] = transformer.transform(x.item(), y.item(), direction=direction)
    else:
        transformer.transform(x, y, direction=direction, inplace=True)
    bad = ~(np.isfinite(x) & np.isfinite(y))
    x[bad] = y[bad] = np.nan
