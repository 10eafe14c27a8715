"""The shifts that points really got, and the warnings that they call for."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import AccuracyWarning, warn
from .candidates import Candidate, Operation
from .missing import other_areas
from .search import grid_folder, how_to_install_for_area


@dataclass(frozen=True, eq=False)
class Use:
    """A shift as some points got it."""

    candidate: Candidate
    is_outside: bool = False
    lacks_epoch: bool = False

    @property
    def operation(self) -> Operation:
        """With the accuracy that holds for those points."""
        stated = self.candidate.operation
        return stated._replace(accuracy=None) if self.is_outside or self.lacks_epoch else stated


def _note(uses: list[Use]) -> str:
    """Of the uses of one shift."""
    best = min(uses, key=lambda use: use.is_outside)
    text = f"{best.operation}{' outside its area' * best.is_outside}"
    text += " without an epoch" * best.lacks_epoch
    if any(use.is_outside for use in uses) and not best.is_outside:
        text += " within its area; some points lie outside that area"
    return f"Datum shift: {text}."


def _changes_datum(candidate: Candidate) -> bool:
    """On one datum, an exact operation changes only the map, or the unit of the heights."""
    return candidate.source.datum != candidate.target.datum or candidate.operation.accuracy != 0


def _option(operation: Operation) -> str:
    return f"--operation {'+'.join(operation.codes) or repr(operation.title)}"


def notes_of(logs: Iterable["ShiftLog"]) -> list[str]:
    """For a command to print: a line for each shift that points got, and how to have just one."""
    by_shift: dict[Operation, list[Use]] = {}
    served: Counter[Operation] = Counter()
    for log in logs:
        served += log.served
        for use in log.uses:
            if _changes_datum(use.candidate):
                by_shift.setdefault(use.candidate.operation, []).append(use)
    notes = sorted(map(_note, by_shift.values()))
    sources = {use.candidate.source.datum for uses in by_shift.values() for use in uses}
    if len(notes) > 1 and len(sources) == 1:
        main = max(by_shift, key=served.__getitem__)
        notes.append(
            f"Positions jump where one shift meets another. To use one shift everywhere, give "
            f"{_option(main)}. That is {main.title}, which serves the most points."
        )
    return notes


class ShiftLog:
    """It warns of each kind of doubt once, unless it is ``quiet``. Threads may share it."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.beyond: str | None = None  # the remedy, if points lay beyond every grid
        self.served: Counter[Operation] = Counter()  # about how many points chose each shift
        self._uses: dict[Use, None] = {}
        self._warnings: dict[str, object] = {}

    @property
    def uses(self) -> list[Use]:
        return list(self._uses)

    def has(self, use: Use) -> bool:
        return use in self._uses

    def has_told(self, kind: str) -> bool:
        return kind in self._warnings

    def counts_as_told(self, kind: str) -> None:
        self._warnings.setdefault(kind, None)

    def warn(self, kind: str, message: str) -> None:
        ticket = object()
        if self._warnings.setdefault(kind, ticket) is ticket and not self.quiet:
            warn(message, AccuracyWarning)

    def add(self, use: Use, is_null: bool) -> None:
        if use in self._uses:
            return
        self._uses[use] = None
        if use.lacks_epoch:
            self.lacks_epoch(use.candidate)
        # Datums that a null shift joins are the same for mapping, wherever they are used.
        if use.is_outside and not is_null:
            self.warn(
                "area",
                "Some points lie outside the area of every datum shift that could be used. They "
                f"got {use.candidate.operation.title}, which is for {use.candidate.area}. They "
                "may be many metres off. Check the CRSs, or give a shift that is valid there with "
                "operation= (--operation); `isocol info SOURCE --to TARGET` lists the shifts.",
            )

    def lacks_epoch(self, candidate: Candidate) -> None:
        self.warn(
            "epoch",
            f"{candidate.operation.title} changes with time, by up to several centimetres a year. "
            "No epoch was given, so the shift's own reference epoch was used. Give the "
            "coordinates' epoch with epoch= (--epoch), as a year such as 2024.5.",
        )

    def lacks_grids(self, names: list[str]) -> None:
        self.warn(
            "grid",
            f"None of the optional grids {', '.join(names)} is installed, so their shift is left "
            f"out, and points may be hundreds of metres off. Put the grids in {grid_folder()}, or "
            "give the CRS by its EPSG code.",
        )

    def beyond_grids(self, missing: Sequence[Candidate]) -> None:
        remedy = how_to_install_for_area(missing[0]) if missing else "Check the CRSs"
        self.beyond = (
            f"{remedy}; `isocol info SOURCE --to TARGET` lists the grids.{other_areas(missing)}"
        )
        self.warn(
            "beyond",
            "Some points lie beyond every installed grid that converts these heights, so they "
            f"have no result. {self.beyond}",
        )

    def missed(self, better: Sequence[Candidate], used: Candidate) -> None:
        self.warn(
            "grid",
            f"A better datum shift needs a grid that is not installed: {better[0].operation}. "
            f"Instead the points got {used.operation}. {how_to_install_for_area(better[0])}, or "
            "accept the less accurate shift by naming it with operation= "
            f"({_option(used.operation)}).{other_areas(better)}",
        )
