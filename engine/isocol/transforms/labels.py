"""The one rule for data that carries its CRS: no height is labelled with a system that it was not
converted to."""

from collections.abc import Callable

import numpy as np

from ..arrays.kinds import Ordinates
from ..errors import AccuracyWarning, IsocolError, warn
from ..projections.geographic import Geocentric, System
from ..shifts.candidates import Operation
from .pipeline import Pipeline
from .vertical import vertical_of, without_heights


def _warn(message: str) -> None:
    warn(message, AccuracyWarning)


def _doubt(trial: Pipeline, sample: Ordinates) -> str | None:
    """Also if the grids that are installed serve none of the sample's points."""
    if doubt := trial.doubt_of_heights:
        return doubt
    results = np.empty((3, sample[0].size))
    trial.logged(*sample, *results)
    if trial.log.beyond is None or not np.isnan(results).all():
        return None
    return (
        "The heights are not converted, because no installed grid covers the points. "
        f"{trial.log.beyond}"
    )


def true_pipeline(
    source: System,
    target: System,
    operation: str | int | Operation | None,
    epoch: float | None,
    sample: Ordinates,
    is_stored: bool = True,
    tell: Callable[[str], None] = _warn,
) -> Pipeline:
    """A pipeline whose ``target`` may be put on its results. Where that lacks the heights that were
    asked for, ``tell`` has been given the reason.

    ``sample`` has some of the points, with a z if the data has any. If neither CRS has a height
    system, the pipeline takes no z: nothing says what it is.
    """

    def made(target: System, has_z: bool, quiet: bool = False) -> Pipeline:
        return Pipeline(source, target, operation, epoch, quiet, is_stored, has_z)

    is_spatial = isinstance(source, Geocentric) or isinstance(target, Geocentric)
    if not is_spatial and (len(sample) < 3 or not (vertical_of(source) or vertical_of(target))):
        return made(target, has_z=False)
    sample = (*(np.array(values, float) for values in sample), np.zeros(sample[0].size))[:3]
    try:
        doubt = _doubt(made(target, has_z=True, quiet=True), sample)
    except IsocolError as error:  # if the heights are not its cause, it comes again below
        doubt = str(error)
    if doubt is None:
        return made(target, has_z=True)
    if isinstance(target, Geocentric):
        raise IsocolError(doubt)
    flat = made(without_heights(target), has_z=vertical_of(source) is not None)
    tell(f"{doubt} The result's CRS has no height system.")
    return flat
