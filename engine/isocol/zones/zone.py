"""One zone, and the saved form of a system of them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from ..errors import IsocolError
from ..projections import definition
from ..projections.base import Projection

FORMAT = "isocol-zone-system"
VERSION = 1

_REMEDY = "Use a file that `isocol zones` or ZoneSystem.save wrote."


@dataclass(frozen=True)
class Zone:
    """One zone of a ``ZoneSystem``, or one section of a route.

    Attributes
    ----------
    name : str
        The zone's name, which is unique in its system.
    geometry : shapely.Geometry
        The zone's extent in longitude and latitude, on the datum of its projection.
    projection : Projection
        The zone's projection.
    chainage : tuple of float or None
        The distances along a route at which a section begins and ends, in metres. They include the
        overlaps with its neighbours. It is None for a zone of a region.

    Examples
    --------
    >>> zone = isocol.zone_system("EPSG:5253-5259").zones[2]
    >>> zone.name, zone.projection.origin_longitude
    ('TUREF / TM33', 33.0)
    """

    name: str
    geometry: shapely.Geometry
    projection: Projection
    chainage: tuple[float, float] | None = None

    def __repr__(self) -> str:
        return f"<Zone {self.name!r}: {self.projection!r}>"


def _encoded(zone: Zone) -> dict[str, object]:
    return {
        "name": zone.name,
        **({} if zone.chainage is None else {"chainage": zone.chainage}),
        "projection": json.loads(definition.dumps(zone.projection)),
        "geometry": shapely.geometry.mapping(zone.geometry),
    }


def to_json(zones: Sequence[Zone], name: str, reach: float) -> str:
    """With a line for each zone."""
    head = json.dumps({"format": FORMAT, "version": VERSION, "name": name, "reach": reach})
    lines = ",\n".join(json.dumps(_encoded(zone)) for zone in zones)
    return f'{head[:-1]}, "zones": [\n{lines}\n]}}'


def _decoded(saved: dict) -> Zone:
    chainage = None
    if "chainage" in saved:
        start, end = map(float, saved["chainage"])
        chainage = start, end
    geometry = shapely.geometry.shape(saved["geometry"])
    return Zone(
        saved["name"], geometry, definition.loads(json.dumps(saved["projection"])), chainage
    )


def from_json(text: str) -> tuple[list[Zone], str, float]:
    """The zones, the system's name and its reach."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise IsocolError(f"The system is not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise IsocolError(f"This JSON is not a saved system of zones. {_REMEDY}")
    try:
        if document["version"] > VERSION:
            raise IsocolError(
                f"This system of zones was saved by a newer isocol, in format "
                f"{document['version']}. Upgrade isocol to read the file."
            )
        return list(map(_decoded, document["zones"])), document["name"], document["reach"]
    except IsocolError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as e:
        raise IsocolError(f"The system of zones is damaged ({e!r}). {_REMEDY}") from None
