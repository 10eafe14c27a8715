"""From a polyconic's table to its three curves: y_A(φ), x_B(φ) and y_B(φ)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from isocol_kernels.polyconic import MAX_NODES

from ... import checks, docstrings
from ...arrays.kinds import Array, Mask
from ...errors import IsocolError

FITS = ("polynomial", "multiquadric", "thin-plate", "spline")
CURVES = ("y_central", "x_outer", "y_outer")
MAX_POWER = 30
_DEFAULT_TERMS = {"y_central": (1, 3), "x_outer": (0, 2, 4), "y_outer": (1, 3)}
_FEWEST_ROWS = 4

Terms: TypeAlias = Mapping[str, Sequence[int]]  # the powers of each curve


@docstrings.result
class PolyconicTable(NamedTuple):
    """The table of a polyconic, in the order in which ``Polyconic.from_table`` takes it.

    Attributes
    ----------
    lat : numpy.ndarray
        The latitudes of the parallels, in degrees.
    y_central : numpy.ndarray
        The y of each parallel on the central meridian, on a sphere of radius 1.
    x_outer : numpy.ndarray
        The x of each parallel on the outer meridian, on the same sphere.
    y_outer : numpy.ndarray
        The y of each parallel on the outer meridian, on the same sphere.

    Examples
    --------
    >>> isocol.projection("ginzburg6").table.x_outer[:2].round(4).tolist()
    [2.6034, 2.5843]
    """

    lat: Array
    y_central: Array
    x_outer: Array
    y_outer: Array


class Curve(NamedTuple):
    """Σ aₖφᵏ + Σ wⱼψ(φ − φⱼ), for φ ≥ 0 in radians."""

    polynomial: dict[int, float]
    weights: Array = np.empty(0)


def sorted_table(
    columns: Sequence[ArrayLike], labels: Sequence[str] | None = None
) -> PolyconicTable:
    """Sort a table by latitude, and refuse one that cannot be a map. ``labels`` name its rows."""
    try:
        rows = np.array([np.asarray(column, float) for column in columns]).T
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 4:
        raise IsocolError(
            "lat, y_central, x_outer and y_outer must be lists of numbers, and must be equally "
            "long."
        )
    if not _FEWEST_ROWS <= len(rows) <= MAX_NODES:
        raise IsocolError(
            f"The table has {len(rows)} rows, which is too "
            f"{'short' if len(rows) < _FEWEST_ROWS else 'long'}. "
            f"Give {_FEWEST_ROWS} to {MAX_NODES} latitudes from the equator northward."
        )
    order = np.argsort(rows[:, 0], kind="stable")
    lat, ya, xb, yb = rows[order].T

    def refuse(faulty: Mask, problem: str) -> None:
        if faulty.any():
            k = order[faulty.argmax()]
            label = labels[k] if labels else f"row {k + 1}"
            raise IsocolError(f"In the table's {label} (latitude {rows[k, 0]:g}), {problem}.")

    refuse(
        ~np.isfinite(rows[order]).all(axis=1),
        "a value is missing. Fill in the value, or remove the row",
    )
    refuse(
        (lat < 0) | (lat > 90),
        "the latitude is not from 0 to 90. Give the northern half, in degrees",
    )
    refuse(
        np.diff(lat, prepend=-1) == 0, "the latitude is repeated. Keep one row for each latitude"
    )
    refuse((lat == 0) & ((ya != 0) | (yb != 0)), "the equator must have y_central = y_outer = 0")
    refuse((xb < 0) | ((xb == 0) & (lat < 90)), "x_outer must be positive")
    refuse(
        abs(rows[order, 1:]).max(axis=1) > 20,
        "the values are not on the unit sphere. Divide the coordinates by the radius",
    )
    # A point is north of a parallel's circle where h·(x_B² + d²) > d·(x² + h²), with h = y − y_A.
    ya_below, xb_below, yb_below = np.r_[0, ya[:-1]], np.r_[1, xb[:-1]], np.r_[0, yb[:-1]]
    h, d = yb - ya_below, yb_below - ya_below
    crossed = (ya <= ya_below) | (h * (xb_below**2 + d**2) <= d * (xb**2 + h**2))
    refuse(
        crossed & (lat > 0),
        "the parallel crosses the next parallel to the south. Check y_central and y_outer",
    )
    return PolyconicTable(lat, ya, xb, yb)


def checked_terms(terms: Terms | None) -> dict[str, tuple[int, ...]]:
    if not isinstance(terms, Mapping | None):
        raise IsocolError("terms must map a curve to its powers, as in {'x_outer': (0, 2, 4, 6)}.")
    result = dict(_DEFAULT_TERMS)
    for curve, powers in (terms or {}).items():
        lowest = 0 if checks.choice("curve", curve, CURVES) == "x_outer" else 1
        chosen = {checks.whole(f"A power of {curve}", k, lowest, MAX_POWER) for k in powers}
        if not chosen:
            raise IsocolError(f"{curve} needs at least one term.")
        result[curve] = tuple(sorted(chosen))
    return result


def _least_squares(curve: str, phi: Array, values: Array, powers: Sequence[int]) -> Curve:
    solution, _, rank, _ = np.linalg.lstsq(phi[:, None] ** np.array(powers), values)
    if rank < len(powers):
        raise IsocolError(
            f"The table is too short for {len(powers)} terms of {curve}. Use fewer terms, or add "
            "rows."
        )
    return Curve(dict(zip(powers, solution.tolist(), strict=True)))


def _radial(fit: str, lat: Array, values: Array) -> Curve:
    d = abs(lat[:, None] - lat)
    matrix = np.hypot(d, 1) if fit == "multiquadric" else d**2 * np.log(np.where(d == 0, 1, d))
    return Curve({}, np.linalg.solve(matrix, values).astype(float))


def _spline(phi: Array, values: Array, parity: int) -> Curve:
    """The cubic spline through the nodes and their mirror images, as truncated powers."""
    from scipy.interpolate import CubicSpline

    north = phi > 0
    spline = CubicSpline(np.r_[-phi[north][::-1], phi], np.r_[parity * values[north][::-1], values])
    # Symmetry leaves two terms on the piece next to the equator, and there a jump in the third.
    piece = np.searchsorted(spline.x, 0, side="right") - 1
    first = {0: spline(0), 2: spline(0, 2) / 2} if parity > 0 else {1: spline(0, 1)}
    jumps = np.diff(spline.c[0, piece:])
    weights = np.r_[[0.0] * int(phi[0] == 0), jumps, 0.0]
    return Curve({k: float(a) for k, a in (first | {3: spline.c[0, piece]}).items()}, weights)


def fit_curves(table: PolyconicTable, fit: str, terms: Terms) -> dict[str, Curve]:
    lat = table.lat
    curves = {}
    for curve in CURVES:
        values = getattr(table, curve)
        if fit == "spline":
            curves[curve] = _spline(np.radians(lat), values, 1 if curve == "x_outer" else -1)
        elif fit == "polynomial" or curve == "y_central":  # the paper's radial fits keep this one
            curves[curve] = _least_squares(curve, np.radians(lat), values, terms[curve])
        else:
            curves[curve] = _radial(fit, lat, values)
    return curves
