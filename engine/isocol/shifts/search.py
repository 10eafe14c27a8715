"""The datum shifts that PROJ offers between two ends."""

import functools
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.datum import as_datum
from .candidates import BALLPARK, Area, Candidate, End, Operation, available, unavailable

_HUB = End(as_datum("WGS84"))
_MOST_ROUNDS = 4


class Offer(NamedTuple):
    """In PROJ's order. ``missing`` are those whose grids are not installed."""

    usable: tuple[Candidate, ...]
    missing: tuple[Candidate, ...] = ()
    ballpark: Candidate | None = None


def installation() -> tuple[str, bool]:
    """What the offers depend on, beside their ends. A cache must too."""
    import pyproj

    return pyproj.datadir.get_data_dir(), pyproj.network.is_network_enabled()


def _listed(source: End, target: End) -> Offer:
    import pyproj

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Best transformation is not available")
        group = pyproj.transformer.TransformerGroup(source.crs, target.crs, always_xy=True)
    found = [available(way, source, target) for way in group.transformers]
    missing = [unavailable(way, source, target) for way in group.unavailable_operations]
    return Offer(
        tuple(candidate for candidate in found if candidate.operation != BALLPARK),
        tuple(candidate for candidate in missing if candidate.missing),
        next((candidate for candidate in found if candidate.operation == BALLPARK), None),
    )


def probes(boxes: Iterable[Bounds], side: int) -> Array:
    """Longitudes and latitudes, as two rows: a lattice just inside each box."""
    across, up = (t.ravel() for t in np.meshgrid(*[np.linspace(0.013, 0.981, side)] * 2))
    points = [[w + (e - w) * across, s + (n - s) * up] for w, s, e, n in boxes]
    lon, lat = np.hstack([np.empty((2, 0)), *points])
    return np.array([(lon + 180) % 360 - 180, lat])


def overlaps(boxes: Iterable[Bounds], area: Bounds) -> list[Bounds]:
    """The parts of boxes that lie in an area, whose longitudes may pass ±180°."""
    west, south, east, north = area
    parts = [
        (max(w + turn, west), max(s, south), min(e + turn, east), min(n, north))
        for w, s, e, n in boxes
        for turn in (-360, 0, 360)
    ]
    return [(w, s, e, n) for w, s, e, n in parts if w < e and s < n]


def common_area(source: End, target: End) -> Bounds:
    return min(source.area, target.area, key=_size)


def _size(box: Bounds) -> float:
    west, south, east, north = box
    return (east - west) * (north - south)


def _boxes(candidates: Iterable[Candidate]) -> list[Bounds]:
    return [box for candidate in candidates for box in candidate.area.boxes]


def _with_detours(offer: Offer, source: End, target: End) -> Offer:
    """Add the shifts that PROJ goes round by, through another datum, when grids are missing.

    pyproj does not list those, so PROJ is asked what it uses in every area where one might hold.
    """
    import pyproj

    try:
        way = pyproj.Transformer.from_crs(source.crs, target.crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return offer
    area = common_area(source, target)
    boxes = [area, *_boxes(offer.usable + offer.missing)]
    if _HUB.datum not in (source.datum, target.datum):
        for end in source, target:
            boxes += _boxes(_listed(End(end.datum), _HUB).usable)
    known = {candidate.operation for candidate in offer.usable} | {BALLPARK}
    detours: list[Candidate] = []
    descriptions: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        count = len(detours)
        lon, lat = probes(sorted(set(overlaps(boxes, area))), 3)
        for x, y in zip(*source.map.ordered(*source.map.forward(lon, lat)), strict=True):
            if not np.isfinite(way.transform(x, y)).all():
                continue
            used = way if "proj=" in way.definition else way.get_last_used_operation()
            if used.description not in descriptions:
                descriptions.add(used.description)
                if (candidate := available(used, source, target)).operation not in known:
                    detours.append(candidate)
        boxes = _boxes(detours[count:])
    detours.sort(key=lambda candidate: -sum(map(_size, candidate.area.boxes)))
    return offer._replace(usable=offer.usable + tuple(detours))


@functools.lru_cache(maxsize=64)
def _offer(source: End, target: End, installed: tuple[str, bool]) -> Offer:
    offer = _listed(source, target)
    return _with_detours(offer, source, target) if offer.missing else offer


def offer_between(source: End, target: End) -> Offer:
    return _offer(source, target, installation())


def _is_called(operation: Operation, wanted: str) -> bool:
    names = operation.name, operation.name.removeprefix("Inverse of "), " + ".join(operation.codes)
    return wanted.lower() in map(str.lower, names) or operation.codes == (f"EPSG:{wanted}",)


def how_to_install(candidate: Candidate) -> str:
    import pyproj

    grids = " and ".join(grid.url or grid.name for grid in candidate.missing)
    return f"Put {grids} in {pyproj.datadir.get_user_data_dir()}"


def named_candidate(source: End, target: End, wanted: str) -> Candidate:
    """A shift by its EPSG code or name, or a pipeline on the datums' longitudes and latitudes."""
    import pyproj

    datums = End(source.datum), End(target.datum)
    if "proj=" in wanted:
        try:
            way = pyproj.Transformer.from_pipeline(wanted)
        except pyproj.exceptions.ProjError as error:
            raise IsocolError(f"PROJ cannot read the operation: {error}") from None
        return Candidate(Operation(wanted, None), Area(), way.to_proj4() or wanted, *datums)
    offers = [offer_between(*datums), offer_between(source, target)]
    for candidate in (c for offer in offers for c in offer.usable + offer.missing):
        if _is_called(candidate.operation, wanted):
            if candidate.missing:
                raise IsocolError(
                    f"{candidate.operation.name} needs a grid that is not installed. "
                    f"{how_to_install(candidate)}."
                )
            return candidate
    choices = dict.fromkeys(str(c.operation) for offer in offers[::-1] for c in offer.usable)
    raise IsocolError(
        f"{wanted!r} is not an available operation from {source.datum} to {target.datum}. Give a "
        f"PROJ pipeline, or one of: {'; '.join(list(choices)[:12]) or 'none'}."
    )
