"""The sphere of equal area, on which the latitude B becomes β. s = sin B and c = cos B."""

import numpy as np

from .compiler import Record, formula
from .elementary import NAN, at_least, atan2
from .horner import POLYNOMIAL, horner
from .lanes import Lanes, sqrt, where
from .latitudes import sincos_latitude

AUTHALIC = np.dtype(
    [
        ("sine", POLYNOMIAL),  # sin β/s in s²
        ("cosine", POLYNOMIAL),  # cos β/c in s²
        ("stretch", POLYNOMIAL),  # in s²
        ("tangent", POLYNOMIAL),  # tan B/tan β in sin²β
    ]
)


@formula
def parallel(a: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """sin β, cos β, and the sphere's scale along the parallel. The meridian's is its inverse."""
    s, c = sincos_latitude(lat)
    square = s * s
    return s * horner(a.sine, square), c * horner(a.cosine, square), horner(a.stretch, square)


@formula
def latitude(a: Record, sine: Lanes, cosine: Lanes) -> Lanes:
    return atan2(sine * horner(a.tangent, sine * sine), cosine)


@formula
def latitude_of_sine(a: Record, sine: Lanes) -> Lanes:
    """NaN beyond a pole, by more than rounding."""
    square = (1.0 - sine) * (1.0 + sine)
    return latitude(a, sine, sqrt(where(square > -1e-11, at_least(square, 0.0), NAN)))
