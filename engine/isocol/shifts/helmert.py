"""The constants of a pipeline's geocentric steps."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from isocol_kernels import helmert
from isocol_kernels.compiler import Constants, pack

from ..arrays.kinds import Array
from ..geodesy.constants import has_kernels, in_sine_squared
from ..geodesy.datum import as_datum
from ..geodesy.ellipsoid import WGS84, Ellipsoid, Geometry
from .steps import Step
from .subgrid import NotModelled

_ARCSECOND = math.radians(1 / 3600)
SEVEN = ("x", "y", "z", "rx", "ry", "rz", "s")


def ellipsoid_of(step: Step) -> Ellipsoid:
    if step.options.keys() & {"ellps", "a", "b", "rf", "R"} == {"ellps"}:
        return as_datum(step.options["ellps"]).ellipsoid
    if "ellps" in step.options or not step.options.keys() & {"a", "R"}:
        raise NotModelled
    a = step.number("R") or step.number("a")
    b = step.number("b") or a
    return Ellipsoid(a, step.number("rf") or (a / (a - b) if a != b else 0))


def _rotation(angles: Array, exact: bool) -> Array:
    """In the coordinate frame convention."""
    rx, ry, rz = angles
    if not exact:
        return np.array([[1, rz, -ry], [-rz, 1, rx], [ry, -rx, 1]])
    (sx, sy, sz), (cx, cy, cz) = np.sin(angles), np.cos(angles)
    about_x = np.array([[1, 0, 0], [0, cx, sx], [0, -sx, cx]])
    about_y = np.array([[cy, 0, -sy], [0, 1, 0], [sy, 0, cy]])
    about_z = np.array([[cz, sz, 0], [-sz, cz, 0], [0, 0, 1]])
    return about_z @ about_y @ about_x


def _affine(step: Step, epoch: float | None) -> Array:
    """A Helmert or Molodensky–Badekas step as a 4 × 4 matrix."""
    years = 0 if epoch is None else epoch - step.number("t_epoch")
    values = np.array([step.number(name) + years * step.number(f"d{name}") for name in SEVEN])
    translation, angles, scale = values[:3], values[3:6] * _ARCSECOND, 1 + values[6] * 1e-6
    rotation = _rotation(angles, "exact" in step.options)
    if step.options.get("convention") == "position_vector":
        rotation = rotation.T
    pivot = np.array([step.number(name) for name in ("px", "py", "pz")])
    start, end = pivot, pivot + translation
    matrix = np.eye(4)
    if step.inverse:  # PROJ transposes, though a small-angle matrix is not quite orthogonal
        matrix[:3, :3] = rotation.T / scale
        start, end = end, start
    else:
        matrix[:3, :3] = rotation * scale
    matrix[:3, 3] = end - matrix[:3, :3] @ start
    return matrix


@functools.lru_cache(maxsize=64)
def _shape(ellipsoid: Ellipsoid) -> Constants:
    if not has_kernels(ellipsoid):
        raise NotModelled
    g = Geometry(ellipsoid)
    return pack(
        helmert.ELLIPSOID,
        normal=in_sine_squared(lambda s: (1 - g.e2 * s * s) ** -0.5, g.a),
        polar_ratio=1 - g.e2,
        axis_ratio=1 - g.f,
        e2_a=g.e2 * g.a,
        ep2_b=g.ep2 * g.a * (1 - g.f),
    )


def geocentric_constants(
    steps: Sequence[Step] = (),
    epoch: float | None = None,
    old: Ellipsoid = WGS84,
    new: Ellipsoid = WGS84,
) -> Constants:
    """For some Helmert steps in a row, between two ellipsoids."""
    matrix = np.eye(4)
    for step in steps:
        matrix = _affine(step, epoch) @ matrix
    affine = {"translation": matrix[:3, 3], "matrix": matrix[:3, :3] - np.eye(3)}
    return pack(helmert.LAYOUT, old=_shape(old), new=_shape(new), **affine)
