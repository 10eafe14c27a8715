"""Checks on parameters, with messages that name the remedy."""

import difflib
import math
import numbers
import os
from collections.abc import Iterable
from typing import TypeAlias

from .errors import IsocolError

Bounds: TypeAlias = tuple[float, float, float, float]
BoundsLike: TypeAlias = Iterable[float]  # west, south, east, north
FilePath: TypeAlias = str | os.PathLike[str]
WORLD = (-180.0, -90.0, 180.0, 90.0)


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        result = math.nan if isinstance(value, str | bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise IsocolError(f"{name} must be a finite number, not {value!r}.")
    if not low <= result <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise IsocolError(f"{name} must be {limits}, not {result:g}.")
    return result


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise IsocolError(f"{name} must be greater than 0, not {result:g}.")
    return result


def whole(name: str, value: object, low: int, high: int) -> int:
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise IsocolError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Any object has a truth value, so that ``"no"`` would mean yes."""
    if not isinstance(value, numbers.Integral) and str(value) not in ("True", "False", "None"):
        raise IsocolError(f"{name} must be True or False, not {value!r:.80}.")
    if isinstance(value, str):
        raise IsocolError(f"{name} must be True or False, without quotes.")
    return bool(value)


def path(name: str, value: object) -> FilePath:
    if not isinstance(value, str | os.PathLike):
        raise IsocolError(f"{name} must name a file, not {value!r:.80}.")
    return value


def optional_text(name: str, value: object) -> str | None:
    if value is not None and not isinstance(value, str):
        raise IsocolError(f"{name} must be a text, not {value!r:.80}.")
    return value


def suggestion(value: object, options: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def choice(name: str, value: object, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise IsocolError(
            f"Unknown {name} {value!r}.{suggestion(value, options)} "
            f"Choose from {', '.join(options)}."
        )
    return value


def box(name: str, value: object, hint: str = "") -> Bounds:
    try:
        west, south, east, north = (number(name, edge) for edge in value)  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise IsocolError(
            f"{name} must be four numbers (west, south, east, north), not {value!r}."
        ) from None
    if west > east or south > north:
        raise IsocolError(
            f"{name} ({west:g}, {south:g}, {east:g}, {north:g}) look swapped. The order is west, "
            f"south, east, north.{hint if west > east else ''}"
        )
    return west, south, east, north


def geographic_box(name: str, value: object) -> Bounds:
    hint = " To cross the antimeridian, give an east of over 180, as in 170 to 190."
    west, south, east, north = box(name, value, hint)
    if south < -90 or north > 90 or east - west > 360:
        raise IsocolError(
            f"{name} ({west:g}, {south:g}, {east:g}, {north:g}) must be degrees, in the order west,"
            " south, east, north. Latitudes must be within ±90, and the longitudes may span at "
            "most 360."
        )
    return west, south, east, north
