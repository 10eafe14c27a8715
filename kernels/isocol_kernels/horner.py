"""Polynomials in Horner's form, real and complex.

Their length is data, so a new projection compiles nothing.
"""

import numpy as np
from numpy.typing import ArrayLike

from .compiler import Input, Record, formula, pack
from .lanes import Lanes, fma, splat

CAPACITY = 64

POLYNOMIAL = np.dtype([("terms", "i8"), ("a", "f8", CAPACITY)])
COMPLEX_POLYNOMIAL = np.dtype(
    [("terms", "i8"), ("is_real", "i8"), ("re", "f8", CAPACITY), ("im", "f8", CAPACITY)]
)

# Two polynomials in u and v that are wanted together. Row k holds their factors of vᵏ, in u.
_SIDE = 16
TWO_SURFACES = np.dtype([("rows", "i8"), ("terms", "i8", _SIDE), ("a", "f8", (_SIDE, _SIDE, 2))])


def _padded(coefficients: Input) -> Input:
    return np.pad(coefficients, (0, CAPACITY - len(coefficients)))


def polynomial(coefficients: ArrayLike | None) -> Record:
    """Pack real coefficients, constant term first. None is a polynomial that is never used."""
    a = np.asarray(() if coefficients is None else coefficients, float)
    return pack(POLYNOMIAL, terms=a.size, a=_padded(a))


def complex_polynomial(coefficients: ArrayLike) -> Record:
    """Pack real or complex coefficients, constant term first."""
    a = np.asarray(coefficients, complex)
    real, imaginary = _padded(a.real), _padded(a.imag)
    terms, is_real = max(a.size, 2), not imaginary.any()
    return pack(COMPLEX_POLYNOMIAL, terms=terms, is_real=is_real, re=real, im=imaginary)


def surfaces(first: Input, second: Input) -> Record:
    """Pack two matrices, in which [k, j] is the coefficient of vᵏuʲ."""
    a = np.zeros((_SIDE, _SIDE, 2))
    for k, matrix in enumerate((first, second)):
        a[: matrix.shape[0], : matrix.shape[1], k] = matrix
    rows, columns, _ = np.nonzero(a)
    terms = [1 + columns[rows == k].max(initial=0) for k in range(_SIDE)]
    return pack(TWO_SURFACES, rows=1 + rows.max(), terms=terms, a=a)


@formula
def two_surfaces(p: Record, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    one = np.uint64(1)
    first = second = splat(0.0)
    k = np.uint64(p.rows)
    while k:
        k -= one
        j = np.uint64(p.terms[k] - 1)
        a, b = splat(p.a[k, j, 0]), splat(p.a[k, j, 1])
        while j:
            j -= one
            a, b = fma(a, u, p.a[k, j, 0]), fma(b, u, p.a[k, j, 1])
        first, second = fma(first, v, a), fma(second, v, b)
    return first, second


@formula
def horner(p: Record, x: Lanes) -> Lanes:
    """Σ aₖxᵏ. The even and the odd terms make two chains, which halves the latency."""
    top = np.uint64(max(p.terms - 1, 0) // 2 * 2)
    one, two = np.uint64(1), np.uint64(2)  # unsigned indices need no test for wrapping
    even, odd, square = splat(p.a[top]), splat(p.a[top + one]), x * x
    while top:
        top -= two
        even, odd = fma(even, square, p.a[top]), fma(odd, square, p.a[top + one])
    return fma(odd, x, even)


@formula
def real_horner(p: Record, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Σ aₖ(x + iy)ᵏ for real aₖ, by the second-order recurrence: two multiply-adds a term."""
    one = np.uint64(1)
    k = np.uint64(p.terms - 2)
    twice_x, minus_norm = x + x, -fma(x, x, y * y)
    a, b = splat(p.re[k + one]), splat(p.re[k])
    while k:
        k -= one
        a, b = fma(twice_x, a, b), fma(minus_norm, a, p.re[k])
    return fma(x, a, b), y * a


@formula
def complex_horner(p: Record, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Σ aₖ(x + iy)ᵏ for any aₖ."""
    if p.is_real:
        return real_horner(p, x, y)
    k = np.uint64(p.terms - 1)
    re, im = splat(p.re[k]), splat(p.im[k])
    while k:
        k -= np.uint64(1)
        re, im = fma(re, x, fma(-im, y, p.re[k])), fma(re, y, fma(im, x, p.im[k]))
    return re, im
