"""Elementary functions on lanes, good to a few ulp. Angles are in degrees.

Each polynomial is a Taylor series economised in exact arithmetic, so it is the same everywhere.
"""

import math
from collections.abc import Callable
from fractions import Fraction

from .declarations import deferred, formula
from .lanes import (
    Lanes,
    anywhere,
    binades,
    copysign,
    fma,
    has_bit,
    power_of_two,
    rint,
    splat,
    sqrt,
    where,
)

NAN = math.nan
RADIAN = 180 / math.pi
DEGREE = math.pi / 180
SLACK = 1e-9  # degrees (0.1 mm) by which rounding may carry a point over an edge


@deferred
def _economised(
    taylor: Callable[[int], Fraction], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """Chebyshev economisation on [low, high], highest power first."""
    scale = 2 / (Fraction(high) - Fraction(low))
    shift, zero = -1 - scale * Fraction(low), Fraction(0)
    a = [taylor(k) for k in range(terms + 10)]
    chebyshev = [[Fraction(1)], [shift, scale]]
    while len(chebyshev) < len(a):
        older, last = chebyshev[-2:]
        columns = zip([*last, zero], [zero, *last], [*older, zero, zero], strict=True)
        chebyshev.append([2 * (shift * u + scale * v) - w for u, v, w in columns])
    while len(a) > terms:
        top = chebyshev[len(a) - 1]
        ratio = a[-1] / top[-1]
        a = [value - ratio * t for value, t in zip(a[:-1], top[:-1], strict=True)]
    return tuple(float(value) for value in reversed(a))


def _inverse_factorial(n: int) -> Fraction:
    return Fraction(1, math.factorial(n))


# Each is what remains of a function after its leading term, in x² (in x for the exponential).
_SIN = _economised(lambda k: -((-1) ** k) * _inverse_factorial(2 * k + 3), 0, 0.625, 6)
_COS = _economised(lambda k: -((-1) ** k) * _inverse_factorial(2 * k + 2), 0, 0.625, 7)
_ATAN = _economised(lambda k: Fraction(-((-1) ** k), 2 * k + 3), 0, 11 / 64, 11)
_ATANH = _economised(lambda k: Fraction(1, 2 * k + 3), 0, 21 / 512, 7)
_EXP = _economised(lambda k: _inverse_factorial(k + 2), -45 / 128, 45 / 128, 11)
# sin u/u, cos u, and the first one's derivative over u, in u², out to u = π/2.
_SINC = _economised(lambda k: (-1) ** k * _inverse_factorial(2 * k + 1), 0, 2.5, 9)
_WIDE_COS = _economised(lambda k: (-1) ** k * _inverse_factorial(2 * k), 0, 2.5, 9)
_SINC_SLOPE = _economised(
    lambda k: -((-1) ** k) * (2 * k + 2) * _inverse_factorial(2 * k + 3), 0, 2.5, 8
)

_LN2 = math.log(2)
_LN2_REST = float(sum(Fraction(1, k * 2**k) for k in range(1, 120)) - Fraction(_LN2))
_TAN_EIGHTH_TURN = math.sqrt(2) - 1
_TURNS = (1 - 1e-14) / 360  # a shade small, so that ±180° each stay on their own side


@formula
def _series(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule, highest power first. A long one makes two chains, to halve its latency."""
    count = len(coefficients)
    if count < 8:
        total = splat(coefficients[0])
        for k in range(1, count):
            total = fma(total, x, coefficients[k])
        return total
    a, b, square = splat(coefficients[0]), splat(coefficients[1]), x * x
    for k in range(2, count):
        a, b = b, fma(a, square, coefficients[k])
    return fma(a, x, b)


@formula
def at_least(x: Lanes, floor: float) -> Lanes:
    """max(x, floor), keeping NaN."""
    return where(x < floor, floor, x)


@formula
def clip(x: Lanes, limit: float) -> Lanes:
    """x within ±limit, keeping NaN."""
    return where(x > limit, limit, at_least(x, -limit))


@formula
def hypot(x: Lanes, y: Lanes) -> Lanes:
    return sqrt(fma(x, x, y * y))


@formula
def wrap(angle: Lanes) -> Lanes:
    """The same direction within ±180°, exactly. NaN for an infinite angle."""
    return fma(rint(angle * _TURNS), -360.0, angle)


@formula
def _octant(angle: Lanes) -> tuple[Lanes, Lanes]:
    x = angle * DEGREE
    square = x * x
    return fma(x * square, _series(_SIN, square), x), fma(square, _series(_COS, square), 1.0)


@formula
def sincos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine. The reduction to ±45° is exact, and so are the quadrants' values."""
    quadrant = rint(angle * (1 / 90))
    sine, cosine = _octant(fma(quadrant, -90.0, angle))
    odd = has_bit(quadrant, 1)
    sine, cosine = where(odd, cosine, sine), where(odd, 0.0 - sine, cosine)
    opposite = has_bit(quadrant, 2)
    return where(opposite, 0.0 - sine, sine), where(opposite, 0.0 - cosine, cosine)


@formula
def sincos_within_90(angle: Lanes) -> tuple[Lanes, Lanes]:
    """The same values for |angle| ≤ 90°, with a quarter fewer operations."""
    steep = abs(angle) > 45.0
    sine, cosine = _octant(where(steep, 90.0 - abs(angle), angle))
    return where(steep, copysign(cosine, angle), sine), where(steep, sine, cosine)


@formula
def sinc(u: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """sin u/u, its derivative, and cos u, for |u| ≤ π/2 in radians."""
    square = u * u
    return _series(_SINC, square), u * _series(_SINC_SLOPE, square), _series(_WIDE_COS, square)


@formula
def atan2(y: Lanes, x: Lanes) -> Lanes:
    """The direction of a finite (x, y), with one division. It is 0 at the origin."""
    if not anywhere(abs(y) >= _TAN_EIGHTH_TURN * x):  # a short cut to the same bits
        t = y / x
        return fma(t * (t * t), _series(_ATAN, t * t), t) * RADIAN
    steep = abs(y) > abs(x)
    small, large = where(steep, abs(x), abs(y)), where(steep, abs(y), abs(x))
    diagonal = small > _TAN_EIGHTH_TURN * large
    t = where(diagonal, small - large, small) / where(
        diagonal, small + large, at_least(large, 1e-300)
    )
    square = t * t
    angle = fma(fma(t * square, _series(_ATAN, square), t), RADIAN, where(diagonal, 45.0, 0.0))
    angle = where(steep, 90.0 - angle, angle)
    return copysign(where(x < 0.0, 180.0 - angle, angle), y)


@formula
def twice_atanh(s: Lanes) -> Lanes:
    """2·atanh s = ln((1 + s)/(1 − s)), for |s| ≤ 0.202."""
    square, twice = s * s, s + s
    return fma(twice * square, _series(_ATANH, square), twice)


@formula
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """ln(a/b) for positive a and b within 10³⁰⁰ of each other, with one division."""
    k = binades(a, b)
    b = b * power_of_two(k)
    return fma(k, _LN2, twice_atanh((a - b) / (a + b)))


@formula
def log(x: Lanes, excess: Lanes) -> Lanes:
    """ln x, where ``excess`` is x − 1 and may be known to more digits than x."""
    k = binades(x, 1.0)
    excess = where(k == 0.0, excess, fma(x, power_of_two(-k), -1.0))
    return fma(k, _LN2, twice_atanh(excess / (2.0 + excess)))


@formula
def exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """eˣ and eˣ − 1, for |x| ≤ 700."""
    k = rint(x * (1 / _LN2))
    r = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    excess, scale = fma(r * r, _series(_EXP, r), r), power_of_two(k)
    return fma(excess, scale, scale), fma(excess, scale, scale - 1.0)
