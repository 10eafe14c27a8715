"""A comparison's table as text for people: a row for each figure, a column for each projection."""

import math
from typing import TYPE_CHECKING

from ..regions.percentages import tabulated
from .study_area import StudyArea

if TYPE_CHECKING:
    import pandas as pd

_SHARE = "%"
_QUANTITIES = {
    "scale": "Scale error, {} (ppm)",
    "convergence": "Convergence, {} (°)",
    "arc_to_chord": "T−t, {} (″)",
    "distance_distortion": "S−s, {} (m)",
    "areal_scale": "Areal scale, {}",
    "angular_distortion": "Angular distortion, {} (°)",
}


def what_weighs(study: StudyArea) -> str:
    return "people" if study.places and study.places.are_people else "weight"


def _title_and_form(column: str, weighed: str) -> tuple[str, str]:
    if column == "airy_kavrayskiy":
        return "Airy–Kavrayskiy", ".3f"
    if column == "weighted_rms_ppm":
        return f"RMS by {weighed} (ppm)", "z.1f"
    if column.startswith(("within", "weighted", "towns", "coverage")):
        return column.replace("weighted", weighed).replace("_", " ").capitalize(), _SHARE
    quantity = next(key for key in _QUANTITIES if column.startswith(key))
    _, figure, *_ = column.removeprefix(quantity).split("_")
    title = _QUANTITIES[quantity].format(figure.replace("rms", "RMS"))
    return title, "z.1f" if quantity == "scale" else "z.3f"


def _cell(value: float, form: str) -> str:
    if math.isnan(value):
        return "-"
    return tabulated(value) if form == _SHARE else format(value, form)


def rows(table: "pd.DataFrame", study: StudyArea) -> list[list[str]]:
    """The first holds the projections' names."""
    lines = [["", *table.index]]
    for column, values in table.items():
        if column != "coverage" or values.min() < 1:
            title, form = _title_and_form(str(column), what_weighs(study))
            lines.append([title, *(_cell(value, form) for value in values)])
    return lines
