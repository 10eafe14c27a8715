"""Named projections.

Turkey's are those of Yildirim and Kadi, "Proposed single-zone map projection system for Turkey",
Reports on Geodesy and Geoinformatics 112 (2021) 35–45. A released preset keeps its coordinates.
"""

import functools
from collections.abc import Callable, Mapping
from importlib import resources
from typing import NamedTuple

from ..checks import Bounds
from . import definition
from .base import Projection, altered
from .families.composite import Composite
from .families.conic import DoubleProjection, LambertConic
from .families.ginzburg import ginzburg
from .families.transverse_mercator import TransverseMercator

_TURKEY = {"origin_longitude": 35.5, "datum": "TUREF", "area": (26, 35.5, 45, 42.5)}
_ALL_TURKEY = (25.5, 35.5, 45, 42.5)  # the paper's box cuts Gökçeada, which reaches 25.66°E
_CONE = {**_TURKEY, "origin_latitude": 39, "standard_parallels": (37.5, 40.5)}
_CP = {**_CONE, "gauss_kruger_weight": 0.001, "degree": 10, "domain": (23.5, 32.5, 47.5, 45.5)}
_SHEET = {**_CP, "false_easting": 1_000_000, "false_northing": 500_000}


class Preset(NamedTuple):
    """``region`` is what a series serves, if that is not its area: a box, or a shipped outline."""

    description: str
    build: Callable[..., Projection]
    options: tuple[str, ...] = ("datum",)
    region: Bounds | str | None = None


def _turkey_optimal(**options: object) -> Projection:
    text = resources.files("isocol").joinpath("data/turkey-optimal.json").read_text("utf-8")
    return altered(definition.loads(text), area=_ALL_TURKEY, **options)


def _family(
    kind: type[Projection], parameters: Mapping[str, object], **changes: float
) -> Callable[..., Projection]:
    return functools.partial(kind, **parameters, **changes)


def _composite(description: str, parameters: Mapping[str, object], **changes: float) -> Preset:
    return Preset(description, _family(Composite, parameters, **changes), region=_ALL_TURKEY)


def _world(description: str, number: int, *options: str) -> Preset:
    return Preset(description, functools.partial(ginzburg, number), options)


PRESETS = {
    "turkey-cp": _composite("Composite projection, (0, 0) at 39°N 35.5°E", _CP),
    "turkey-cp-sheet": _composite("The composite with a false origin, for large scales", _SHEET),
    "turkey-cp-sheet-medium": _composite(
        "The same with m₀ = 0.9995, for 1:25,000 and smaller", _SHEET, scale_factor=0.9995
    ),
    "turkey-lcc2": Preset("Lambert conic on 37.5° and 40.5°N", _family(LambertConic, _CONE)),
    "turkey-dp": Preset(
        "Double projection through Gauss's sphere", _family(DoubleProjection, _CONE)
    ),
    "turkey-tm": Preset(
        "Mittermayer's transverse Mercator about 35.5°E", _family(TransverseMercator, _TURKEY)
    ),
    "turkey-optimal": Preset(
        "Chebyshev design for Turkey's outline", _turkey_optimal, region="turkey.geojson"
    ),
    "ginzburg4": _world("Ginzburg IV polyconic, for the world", 4),
    "ginzburg5": _world("Ginzburg V polyconic, for the world", 5),
    "ginzburg6": _world("Ginzburg VI polyconic, fitted from its table", 6, "fit"),
    "ginzburg9": _world("Ginzburg IX polyconic (1966), for the world", 9),
}


def preset_region(name: str) -> Bounds | str | None:
    """The box, or the path of the outline, that a preset serves. None for any other name."""
    preset = PRESETS.get(name.strip().lower())
    region = preset.region if preset else None
    return str(resources.files("isocol") / "data" / region) if isinstance(region, str) else region
