from __future__ import annotations

import mpmath as mp
import numpy as np
import pytest

from isocol_kernels import elementary
from isocol_kernels.compiler import Input, Output, compiled
from isocol_kernels.lanes import WIDTH
from isocol_kernels.memory import load, store

NAMES = ["sin", "cos", "atan2", "log", "log_ratio", "exp", "expm1", "wrap"]


def everything(x: Input, y: Input, out: Output) -> None:
    n = x.size
    for i in range(0, n, WIDTH):
        a, b = load(x, i), load(y, i)
        values = elementary.sincos(a) + (elementary.atan2(a, b), elementary.log(a, a - 1.0))  # noqa: RUF005
        values2 = (elementary.log_ratio(a, b),) + elementary.exp(a) + (elementary.wrap(a),)  # noqa: RUF005
        for k in range(4):
            store(out[k * n : (k + 1) * n], i, values[k])
            store(out[(k + 4) * n : (k + 5) * n], i, values2[k])


@pytest.fixture(scope="module")
def evaluate():
    loop = compiled(everything)

    def run(name, x, y=None):
        x = np.array(x, float)
        out = np.empty((8, x.size))
        loop(x, x if y is None else np.array(y, float), out.reshape(-1))
        return out[NAMES.index(name)]

    return run


RNG = np.random.default_rng(1)
ANGLES = np.r_[RNG.uniform(-720, 720, 1500), 10 ** RNG.uniform(-12, 0, 200)]
POSITIVE = np.r_[10 ** RNG.uniform(-100, 100, 700), RNG.uniform(0.4, 2.5, 1000)]
EXPONENTS = np.r_[RNG.uniform(-700, 700, 700), RNG.uniform(-1, 1, 800), RNG.normal(0, 1e-9, 200)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "x", "y", "exact"),
    [
        ("sin", ANGLES, ANGLES, lambda x, _: mp.sinpi(x / 180)),
        ("cos", ANGLES, ANGLES, lambda x, _: mp.cospi(x / 180)),
        ("atan2", ANGLES, ANGLES[::-1], lambda y, x: mp.degrees(mp.atan2(y, x))),
        ("log", POSITIVE, POSITIVE, lambda x, _: mp.log(x)),
        ("log_ratio", POSITIVE, np.roll(POSITIVE, 1), lambda a, b: mp.log(a / b)),
        ("exp", EXPONENTS, EXPONENTS, lambda x, _: mp.exp(x)),
        ("expm1", EXPONENTS, EXPONENTS, lambda x, _: mp.expm1(x)),
    ],
)
def test_within_three_ulp(evaluate, name, x, y, exact):
    with mp.workdps(40):
        expected = np.array([float(exact(mp.mpf(a), mp.mpf(b))) for a, b in zip(x, y, strict=True)])
    assert (abs(evaluate(name, x, y) - expected) <= 3 * np.spacing(abs(expected))).all()


@pytest.mark.slow
def test_quadrants_are_exact(evaluate):
    assert evaluate("sin", [0, 90, 180, 270, -90]).tolist() == [0, 1, 0, -1, -1]
    assert evaluate("atan2", [0, 1, 0, -1, 0], [1, 0, -1, -1, 0]).tolist() == [0, 90, 180, -135, 0]
    assert evaluate("wrap", [180, -180, 181, 725.5]).tolist() == [180, -180, -179, 5.5]


@pytest.mark.parametrize("name", NAMES)
def test_nan_falls_through(evaluate, name):
    assert np.isnan(evaluate(name, [np.nan], [1])).all()
