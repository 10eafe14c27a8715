"""The datum shifts that PROJ offers between two ends."""

import functools
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..checks import WORLD, Bounds
from ..crs.running import last_operation
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..geodesy.datum import as_datum
from .candidates import BALLPARK, Candidate, Operation, available, unavailable
from .ends import End
from .pipelines import HELMERT_FORM, from_pipeline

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


def _listed(source: End, target: End, superseded: bool = False) -> Offer:
    import pyproj

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Best transformation is not available")
        try:
            group = pyproj.transformer.TransformerGroup(
                source.crs, target.crs, always_xy=True, allow_superseded=superseded
            )
        except pyproj.exceptions.ProjError:  # pyproj fails on the whole list for one odd entry
            return Offer(())
    found = [available(transformer, source, target) for transformer in group.transformers]
    lacking = [unavailable(operation, source, target) for operation in group.unavailable_operations]
    found += [candidate for candidate in lacking if candidate.pipeline]
    ballparks = [candidate for candidate in found if candidate.operation == BALLPARK]
    return Offer(
        _best_for_heights([candidate for candidate in found if candidate.operation != BALLPARK]),
        tuple(candidate for candidate in lacking if candidate.missing),
        next(iter(_best_for_heights(ballparks)), None),
    )


def _best_for_heights(candidates: Sequence[Candidate]) -> tuple[Candidate, ...]:
    """Those that convert the heights, if any does: converted ones must not mix with others."""
    return tuple([c for c in candidates if not c.skips_heights] or candidates)


def probes(boxes: Iterable[Bounds], side: int) -> Array:
    """Longitudes and latitudes, as two rows: a lattice just inside each box."""
    across, up = (t.ravel() for t in np.meshgrid(*[np.linspace(0.013, 0.981, side)] * 2))
    points = [[w + (e - w) * across, s + (n - s) * up] for w, s, e, n in boxes]
    lon, lat = np.hstack([np.empty((2, 0)), *points])
    return np.array([nearest_turn(lon), lat])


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
        transformer = pyproj.Transformer.from_crs(source.crs, target.crs, always_xy=True)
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
        for point in zip(*source.to_proj(source.at(lon, lat, 0 * lon)), strict=True):
            if not np.isfinite(transformer.transform(*point)).all():
                continue
            used = last_operation(transformer)
            if used.description not in descriptions:
                descriptions.add(used.description)
                if (candidate := available(used, source, target)).operation not in known:
                    detours.append(candidate)
        boxes = _boxes(detours[count:])
    detours.sort(key=lambda candidate: -candidate.area.size)
    return offer._replace(usable=_best_for_heights([*offer.usable, *detours]))


def _ranked_as(flat: Sequence[Candidate], candidate: Candidate) -> Candidate:
    """A vertical ballpark hides the accuracy of the horizontal steps, which should still decide."""
    parts = [c.operation for c in flat if c.operation.name in candidate.operation.name]
    longest = max(parts, key=lambda operation: len(operation.name), default=BALLPARK)
    return candidate._replace(flat_accuracy=longest.accuracy)


@functools.lru_cache(maxsize=64)
def _offer(source: End, target: End, installed: tuple[str, bool]) -> Offer:
    offer = _listed(source, target)
    if offer.missing or offer == Offer(()):
        offer = _with_detours(offer, source, target)
    if len(offer.usable) > 1 and offer.usable[0].is_vertical_ballpark:
        flat = _offer(*(replace(end, whole=None) for end in (source, target)), installed).usable
        offer = offer._replace(usable=tuple(_ranked_as(flat, each) for each in offer.usable))
    return offer


def offer_between(source: End, target: End) -> Offer:
    return _offer(source, target, installation())


def _codes_in(wanted: str) -> set[str]:
    """If it is nothing but codes, joined by commas or plus signs."""
    code = r"(?i)\s*(?:urn:ogc:def:coordinateOperation:)?(?:EPSG::?)?(\d+)\s*"
    found = [re.fullmatch(code, part) for part in re.split("[,+]", wanted)]
    return {f"EPSG:{match[1]}" for match in found if match} if all(found) else set()


def _is_called(operation: Operation, wanted: str) -> bool:
    names = [operation.name, operation.title, str(operation)]
    names += [name.removeprefix("Inverse of ") for name in names]
    has_codes = bool(operation.codes) and _codes_in(wanted) == set(operation.codes)
    return has_codes or wanted.lower() in map(str.lower, names)


@functools.lru_cache(maxsize=64)
def _name_of(code: str) -> str:
    import pyproj

    try:
        return pyproj.crs.CoordinateOperation.from_authority(*code.split(":")).name
    except pyproj.exceptions.CRSError:
        return code


def _has_part(operation: Operation, wanted: str) -> bool:
    """PROJ drops the codes of the steps that it joins to a vertical one, but not their names."""
    codes = _codes_in(wanted)
    names = {name.lower() for name in map(_name_of, codes)} or {wanted.lower()}
    steps = {step.removeprefix("inverse of ") for step in operation.name.lower().split(" + ")}
    return names <= steps or (bool(codes) and codes <= set(operation.codes))


def _called(offers: list[Offer], wanted: str) -> Candidate | None:
    """By its name or its codes; or by some of its steps, if no other shift has those."""
    candidates = [c for offer in offers for c in offer.usable + offer.missing]
    candidates += [offer.ballpark for offer in offers if offer.ballpark and wanted == BALLPARK.name]
    for candidate in candidates:
        if _is_called(candidate.operation, wanted):
            return candidate
    sharing = [c for c in candidates if _has_part(c.operation, wanted)]
    if sharing and sharing[0].source.whole:  # geoids that are not installed leave no doubt
        sharing = [c for c in sharing if not c.missing] or sharing
    return (
        sharing[0] if len({c.operation.codes or c.operation.name for c in sharing}) == 1 else None
    )


def grid_folder() -> str:
    import pyproj

    return pyproj.datadir.get_user_data_dir()


def how_to_install(candidate: Candidate) -> str:
    grids = " and ".join(grid.url or grid.name for grid in candidate.missing)
    return f"Put {grids} in {grid_folder()}"


def how_to_install_for_area(candidate: Candidate) -> str:
    area = candidate.area
    return how_to_install(candidate) + f" (for {area.title})" * (area.bounds != WORLD)


def _remedy(wanted: str, offers: list[Offer]) -> str:
    if wanted.lower().endswith((".gsb", ".tif", ".tiff")):
        return (
            f'Give a grid as "+proj=hgridshift +grids={wanted}", with +inv if the grid shifts '
            "from the target to the source."
        )
    if "towgs84" in wanted:
        return f"Put +towgs84 in the CRS's own PROJ string, or give a pipeline: {HELMERT_FORM}"
    choices = dict.fromkeys(str(c.operation) for offer in offers[::-1] for c in offer.usable)
    return f"Give a PROJ pipeline, or one of: {'; '.join(list(choices)[:12]) or 'none'}."


def named_candidate(source: End, target: End, wanted: str) -> Candidate:
    """A shift by its EPSG codes or name, or a pipeline on the datums' longitudes and latitudes."""
    datums = source.unprojected, target.unprojected
    if "proj=" in wanted:
        return from_pipeline(wanted, *datums)
    offers = [offer_between(*datums), offer_between(source, target)]
    candidate = _called(offers, wanted) or _called([_listed(*datums, superseded=True)], wanted)
    if candidate is None and source.datum == target.datum and not (source.whole and target.whole):
        raise IsocolError(
            f"Both CRSs are on {source.datum}, so {wanted!r} has nothing to shift. Leave the "
            "operation out, or give the source's own CRS (--from)."
        )
    if candidate is None:
        raise IsocolError(
            f"{wanted!r} is not an available operation from {source.datum} to {target.datum}. "
            f"{_remedy(wanted, offers)}"
        )
    if candidate.missing:
        raise IsocolError(
            f"{candidate.operation.title} needs a grid that is not installed. "
            f"{how_to_install(candidate)}."
        )
    return candidate
