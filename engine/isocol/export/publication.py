"""A projection's parameters, as a gazette would print them."""

import math

from ..projections.base import Projection, constants_of, recipe_of
from ..units import length_name

_ANGLES = ("longitude", "latitude", "parallel", "parallels", "azimuth", "angle")
# Shown otherwise or elsewhere, or not a parameter of the formulas.
_UNLISTED = {"name", "datum", "unit", "area", "wkt", "coefficients", "lat", "terms", "fit"}
_CURVES = {"y_central", "x_outer", "y_outer"}


def _angle(degrees: float) -> str:
    """With its degrees and minutes too, where decimals only come near them."""
    minutes = round(degrees * 60)
    if abs(degrees * 60 - minutes) > 1e-9 or minutes % 60 == 0:
        return f"{degrees:.12g}"
    whole, rest = divmod(abs(minutes), 60)
    return f"{degrees:.12g} ({'-' * (minutes < 0)}{whole}°{rest:02}′)"


def _text(key: str, value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(_text(key, each) for each in value)
    if isinstance(value, complex):
        return f"{value.real!r} {value.imag:+}i"
    if not isinstance(value, float):
        return str(value)
    if key.endswith("longitude"):
        return _angle(math.remainder(value, 360))
    return _angle(value) if key.endswith(_ANGLES) else repr(value).removesuffix(".0")


def _is_set(value: object) -> bool:
    return value is not None and value is not False


def parameters(p: Projection) -> list[tuple[str, str]]:
    """Names and values, which are enough to make the projection again."""
    recipe = recipe_of(p)
    unit = length_name(p.unit)
    facts: dict[str, object] = {
        "family": recipe.family,
        "datum": p.datum,
        "unit": "international foot" if unit == "foot" else unit or f"{p.unit:.15g} m",
    }
    listed = [key for key in recipe.parameters if key not in _UNLISTED | _CURVES]
    angles_first = sorted(listed, key=lambda key: not key.endswith(_ANGLES))
    facts |= {key: recipe.parameters[key] for key in angles_first}
    if recipe.parameters.keys() & {"coefficients", *_CURVES}:
        facts.update(constants_of(p))
    return [(key, _text(key, value)) for key, value in facts.items() if _is_set(value)]
