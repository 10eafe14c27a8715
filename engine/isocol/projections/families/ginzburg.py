"""Ginzburg's polyconic projections.

VI comes from its table, as printed by İpbüker, Bildirici and Yanalak, hkm 97 (2007/2). The others,
and Snyder's fit of VI, are published coefficients.
"""

import numpy as np

from ... import checks
from .polyconic import RADIUS, Polyconic
from .polyconic_fits import FITS

# Centimetres at 1:10,000,000, for every tenth parallel from the equator.
_Y_CENTRAL = (0, 11.074, 22.240, 33.588, 45.208, 57.192, 69.630, 82.611, 96.231, 110.577)
_X_OUTER = (165.867, 164.648, 161.0, 154.824, 146.01, 134.386, 119.734, 101.785, 80.228, 54.693)
_Y_OUTER = (0, 14.904, 29.696, 44.265, 58.498, 72.285, 85.512, 98.068, 109.845, 120.726)

# y_A in φ, φ³; x_B in 1, φ², φ⁴, φ⁶; y_B in φ, φ³, φ⁵.
_COEFFICIENTS = {
    4: ((1,), (2.8284, -1.6988, 0.75432, -0.18071), (1.76003, -0.38914, 0.042555)),
    5: ((1,), (2.583819, -0.835827, 0.170354, -0.038094), (1.543313, -0.411435, 0.082742)),
    6: ((1, 0.045), (2.617994, -0.62636, -0.0344), (1.3493, -0.05524)),
    9: ((1,), (2.6516, -0.76534, 0.19123, -0.047094), (1.36289, -0.13965, 0.031762)),
}


def ginzburg(number: int, name: str, fit: str = "polynomial") -> Polyconic:
    if number == 6 and checks.choice("fit", fit, (*FITS, "snyder")) != "snyder":
        ya, xb, yb = np.array([_Y_CENTRAL, _X_OUTER, _Y_OUTER]) * (1e5 / RADIUS)
        return Polyconic.from_table(range(0, 91, 10), ya, xb, yb, fit=fit, name=name)
    ya, xb, yb = (
        {first + 2 * k: value for k, value in enumerate(values)}
        for first, values in zip((1, 0, 1), _COEFFICIENTS[number], strict=True)
    )
    return Polyconic(y_central=ya, x_outer=xb, y_outer=yb, name=name)
