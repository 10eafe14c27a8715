"""Which of the shifts whose grids are not installed to advise.

A shift's box is much larger than its area: Canada's holds Iowa, and New York's holds Toronto. So
the advice gives the name of the area, and the other shifts that may be meant.
"""

import math
from collections.abc import Sequence

from .candidates import Candidate
from .choice import NONE, AreaTable, PointBlock
from .search import how_to_install_for_area

_MOST_LISTED = 6


def _in_country(missing: Sequence[Candidate]) -> Sequence[Candidate]:
    """Those for a country that the areas of the two maps name, if there are such."""
    ends = [end for c in missing[:1] for end in (c.source, c.target) if end.projected]
    names = " ".join(area.name or "" for end in ends if (area := end.flat.area_of_use))
    return [c for c in missing if c.area.name.split(" - ")[0].rstrip(".") in names] or missing


def advice_without_points(missing: Sequence[Candidate]) -> str:
    """How to install PROJ's first choice for the areas of the two CRSs."""
    first, *others = _in_country(missing)
    has_more = any(other.area != first.area for other in others)
    more = " For other areas, `isocol info SOURCE --to TARGET` lists the grids."
    return f"{how_to_install_for_area(first)}.{more * has_more}"


def needed(missing: Sequence[Candidate], points: PointBlock) -> list[Candidate]:
    """First the most local shift of those that hold the most points; then PROJ's choices."""
    counts = {c: int(AreaTable.of([c]).holds(points).sum()) for c in missing}
    near = _in_country([c for c in missing if counts[c]])
    if not near:
        return []
    chosen = [near[k] for k in AreaTable.of(near).choose(points).indices if k != NONE]
    named = [c for c in near if c.area.is_named] or near
    local = min(named, key=lambda c: (-counts[c], c.area.size, c.operation.accuracy or math.inf))
    best: dict[str, Candidate] = {}
    for candidate in local, *sorted(chosen, key=lambda c: -counts[c]):
        best.setdefault(candidate.area.name, candidate)
    return list(best.values())


def other_areas(shifts: Sequence[Candidate]) -> str:
    """A sentence to follow the advice on the first shift, if there are more."""
    others = [
        f"{c.area.title} ({', '.join(grid.name for grid in c.missing)})"
        for c in shifts[1 : _MOST_LISTED + 1]
    ]
    if len(shifts) > _MOST_LISTED + 1:
        others.append("and more, which `isocol info SOURCE --to TARGET` lists")
    return f" Any points in these areas need other grids: {'; '.join(others)}." if others else ""
