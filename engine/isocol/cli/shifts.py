"""``isocol info SOURCE --to TARGET``."""

from ..projections.geographic import Geocentric, System, system_traits
from ..shifts.candidates import BALLPARK, EGM96, Candidate
from ..shifts.search import how_to_install
from ..shifts.shift import Shift
from ..transforms.pipeline import Pipeline
from ..transforms.vertical import vertical_of
from .terminal import print_table


def _computer(on_kernels: bool) -> str:
    return "isocol's kernels" if on_kernels else "pyproj"


def _print_candidate(candidate: Candidate, shift: Shift) -> None:
    print(f"\n  {candidate.operation}")
    if candidate.operation == BALLPARK:
        print("    PROJ has no shift to use, so results may be hundreds of metres off.")
        return
    print(f"    for {candidate.area}")
    if candidate.skips_heights:
        print("    It does not convert the heights.")
    if candidate.missing:
        print(f"    Its grid is not installed. {how_to_install(candidate)}.")
        return
    directed_shift = shift.directed(candidate)
    null = "; it moves nothing" * directed_shift.is_null
    timed = "; it changes with time, so give --epoch" * candidate.needs_epoch
    if str(EGM96) in candidate.pipeline:
        print("    with isocol's own copy of EGM96, which is rounded to centimetres")
    print(f"    by {_computer(directed_shift.is_on_kernels)}{null}{timed}")


def _heights(system: System) -> str:
    vertical = vertical_of(system)
    return "" if vertical is None or isinstance(system, Geocentric) else f", with {vertical.name}"


def describe_pipeline(source: System, target: System) -> None:
    ends = [
        [
            title,
            system.name,
            f"on {system.datum}{_heights(system)}",
            f"by {_computer(system_traits(system).on_kernels)}",
        ]
        for title, system in (("From", source), ("To", target))
    ]
    print_table(ends, left=4)
    pipeline = Pipeline(source, target, quiet=True, has_z=any(map(vertical_of, (source, target))))
    if doubt := pipeline.doubt_of_heights:
        print(f"\n{doubt}")
    shift = pipeline.shift
    if shift is None:
        print("\nNo datum shift is needed.")
        return
    near = shift.candidates if shift.is_ballpark else shift.offer.usable
    if near:
        print(
            "\nDatum shifts. Each point gets the most accurate shift whose area contains the point."
        )
    for candidate in near:
        _print_candidate(candidate, shift)
    if shift.offer.missing:
        print("\nShifts that could be used if their grids were installed.")
    for candidate in shift.offer.missing:
        _print_candidate(candidate, shift)
    if others := [candidate for candidate in shift.candidates if candidate not in near]:
        print("\nShifts for points outside the areas of the two CRSs.")
    for candidate in others:
        _print_candidate(candidate, shift)
