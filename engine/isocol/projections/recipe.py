"""A projection's parameters as JSON: its saved definition, its pickle and its identity."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Ellipsoid

FORMAT = "isocol-projection"
VERSION = 1

_REMEDY = "Use a file that `isocol design` or Projection.save wrote."


class Recipe(NamedTuple):
    """A family's key, the keywords of its class, and the WKT that they were read from."""

    family: str
    parameters: Mapping[str, object]
    crs: str | None = None

    def to_json(self, indent: int | None = None) -> str:
        document = {
            "format": FORMAT,
            "version": VERSION,
            "family": self.family,
            "parameters": _encoded(self.parameters),
        }
        if self.crs:
            document["crs"] = self.crs
        return json.dumps(document, indent=indent)

    @property
    def identity(self) -> str:
        """Equal for equal projections, whatever their names."""
        unnamed = {key: value for key, value in self.parameters.items() if key != "name"}
        return json.dumps([self.family, _encoded(unnamed), self.crs], sort_keys=True)


def _encoded(value: object) -> object:
    if isinstance(value, Datum):
        return {
            "name": value.name,
            "crs": value.crs,
            "ellipsoid": value.ellipsoid.name,
            "semimajor_axis": value.ellipsoid.semimajor_axis,
            "inverse_flattening": value.ellipsoid.inverse_flattening,
        }
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_encoded(item) for item in value]
    return [value.real, value.imag] if isinstance(value, complex) else value


def damaged(error: Exception) -> IsocolError:
    return IsocolError(f"The definition is damaged ({error!r}). {_REMEDY}")


def from_json(text: str) -> Recipe:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise IsocolError(f"The definition is not valid JSON ({error}). {_REMEDY}") from None
    if isinstance(document, dict) and "zones" in document:
        raise IsocolError(
            "This is a system of zones, but a single projection is needed here. Give one zone: "
            "`isocol export SYSTEM -o zones.gpkg --format json` writes a file for each zone. In "
            "Python, isocol.zone_system reads the system."
        )
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise IsocolError(f"This JSON is not a saved projection. {_REMEDY}")
    try:
        if document["version"] > VERSION:
            raise IsocolError(
                f"This definition (format {document['version']}) comes from a newer isocol. "
                "Upgrade isocol to read the definition."
            )
        parameters = dict(document["parameters"])
        if isinstance(datum := parameters.get("datum"), dict):
            axis, flattening = datum["semimajor_axis"], datum["inverse_flattening"]
            shape = Ellipsoid(axis, flattening, datum["ellipsoid"])
            parameters["datum"] = Datum(str(datum["name"]), shape, datum["crs"])
        return Recipe(document["family"], parameters, document.get("crs"))
    except (KeyError, TypeError) as error:
        raise damaged(error) from None
