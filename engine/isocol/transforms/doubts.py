"""What may be wrong with a transformation, whatever its points are."""

from ..geodesy.datum import Datum
from ..projections.geographic import Geocentric, System
from ..shifts.log import ShiftLog
from ..shifts.missing import advice_without_points
from ..shifts.shift import Shift
from .vertical import vertical_of

_GIVE_HEIGHTS = (
    "Give a source CRS with a height system (--from), such as EPSG:4979 for ellipsoidal "
    "heights or EPSG:4326+5773 for heights above EGM96"
)


def of_heights(source: System, target: System, shift: Shift | None, is_users: bool) -> str | None:
    """``is_users`` says whether the shift is a PROJ pipeline that the user wrote."""
    old, new = vertical_of(source), vertical_of(target)
    if new is None:
        return None
    if is_users and shift and (old == new or not shift.directed(shift.first).chain.keeps_heights):
        return None
    if old is None and isinstance(target, Geocentric):  # which takes them as ellipsoidal
        return None
    if old is None:
        return (
            f"The heights are not converted to {new.name}, because {source.name} has no height "
            f"system. {_GIVE_HEIGHTS}."
        )
    if is_users:
        remedy = (
            "The operation has no step for heights. Add a vertical step to the pipeline, or name "
            "the shift by its code."
        )
    elif shift is None or not shift.first.skips_heights:
        return None
    elif shift.offer.missing:
        advice = advice_without_points(shift.offer.missing)
        remedy = f"The conversion needs a grid that is not installed. {advice}"
    else:
        remedy = (
            "PROJ knows no real conversion between these heights, only a ballpark. Give a "
            "pipeline with operation= (--operation)."
        )
    return f"The heights are not converted from {old.name} to {new.name}. {remedy}"


def _between(source: Datum, target: Datum) -> str:
    """A file may give a known datum's name to another ellipsoid."""
    if source.name != target.name:
        return f"from {source} to {target}"
    old, new = (
        f"{datum} (a = {datum.ellipsoid.semimajor_axis:.10g} m)" for datum in (source, target)
    )
    return f"from {old} to {new}"


def warn_of_shift(
    shift: Shift | None, source: Datum, target: Datum, epoch: float | None, log: ShiftLog
) -> None:
    if shift is not None and shift.is_ballpark:
        remedy = "Name both datums in the CRSs, or give"
        if shift.offer.missing:
            advice = advice_without_points(shift.offer.missing)
            remedy = f"A real shift needs a grid. {advice} Or give"
        message = (
            f"PROJ has no shift {_between(source, target)}, so this is a ballpark transformation: "
            f"the datum is not shifted, and the results may be hundreds of metres off. {remedy} "
            "a shift with operation= (--operation)."
        )
        log.warn("ballpark", message)
        log.counts_as_told("grid")
    timed = [c.needs_epoch for c in shift.offer.usable] if shift else []
    if epoch is not None and not any(timed):
        message = (
            f"The epoch changes nothing, because no shift from {source} to {target} depends on "
            "time. Name a realisation of the datum, such as ITRF2014 (EPSG:9000), or leave the "
            "epoch out."
        )
        log.warn("epoch", message)
    elif shift and epoch is None and timed and all(timed):
        log.lacks_epoch(shift.offer.usable[0])
