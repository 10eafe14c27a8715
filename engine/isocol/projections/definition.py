"""Saved definitions: JSON that holds a projection's parameters, and also its pickle."""

import functools
import json
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .. import checks
from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Ellipsoid

if TYPE_CHECKING:
    from .base import Projection

FORMAT = "isocol-projection"
VERSION = 1

# Every family: its key in saved definitions, its module and its class.
FAMILIES = {
    "composite": ("composite", "Composite"),
    "conformal-series": ("series", "ConformalSeries"),
    "double-projection": ("conic", "DoubleProjection"),
    "gauss-kruger": ("composite", "GaussKruger"),
    "lambert-conic": ("conic", "LambertConic"),
    "mercator": ("mercator", "Mercator"),
    "polyconic": ("polyconic", "Polyconic"),
    "pyproj": ("external", "External"),
    "roussilhe": ("composite", "Roussilhe"),
    "transverse-mercator": ("transverse_mercator", "TransverseMercator"),
}


def encode(value: Any) -> Any:
    if isinstance(value, Datum):
        shape = value.ellipsoid
        return {
            "name": value.name,
            "crs": value.crs,
            "ellipsoid": shape.name,
            "semimajor_axis": shape.semimajor_axis,
            "inverse_flattening": shape.inverse_flattening,
        }
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    return [value.real, value.imag] if isinstance(value, complex) else value


def dumps(projection: "Projection", indent: int | None = None) -> str:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "family": projection._family,
        "parameters": encode(projection._parameters()),
    }
    if projection._source_crs:
        document["crs"] = projection._source_crs
    return json.dumps(document, indent=indent)


def _build(document: dict[str, Any]) -> "Projection":
    if document["version"] > VERSION:
        raise IsocolError(
            f"This definition (format {document['version']}) comes from a "
            "newer isocol. Upgrade isocol to read it."
        )
    module, name = FAMILIES[checks.choice("family", document["family"], FAMILIES)]
    parameters = dict(document["parameters"])
    if isinstance(datum := parameters.get("datum"), dict):
        shape = Ellipsoid(datum["semimajor_axis"], datum["inverse_flattening"], datum["ellipsoid"])
        parameters["datum"] = Datum(str(datum["name"]), shape, datum["crs"])
    projection: Projection = getattr(import_module(f".{module}", __package__), name)(**parameters)
    vars(projection)["_source_crs"] = document.get("crs")
    return projection


@functools.lru_cache(maxsize=128)
def loads(text: str) -> "Projection":
    """The projection of a definition. It is cached, so a worker derives its constants once."""
    remedy = "Use a file that `isocol design` or Projection.save wrote."
    try:
        document = json.loads(text)
    except ValueError as error:
        raise IsocolError(f"The definition is not valid JSON ({error}). {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise IsocolError(f"This JSON is not a saved projection. {remedy}")
    try:
        return _build(document)
    except (KeyError, TypeError) as error:
        raise IsocolError(f"The definition is damaged ({error!r}). {remedy}") from None
