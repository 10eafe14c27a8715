"""A projection as ESRI's WKT."""

import re

from ..crs.reading import is_derived_projected
from ..crs.running import AGREEMENT
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import shift_grids
from ..projections.base import Projection
from ..projections.families.external import External
from ..projections.recognition import greatest_miss
from .proj import DatumTrial

# For a method that ESRI lacks, PROJ takes GDAL's names in lower case, or EPSG's with spaces.
_FOREIGN_TERM = re.compile(r'PARAMETER\["([a-z]|\w+ )')


def _checked_esri_wkt(p: Projection) -> str | None:
    """PROJ drops the terms that ESRI has no word for, so the text is read back and tried."""
    import pyproj

    try:
        text = p.to_crs().to_wkt("WKT1_ESRI")
        miss = greatest_miss(p, External(text))
    except (pyproj.exceptions.CRSError, IsocolError):
        return None
    return text if miss <= AGREEMENT and not _FOREIGN_TERM.search(text) else None


def esri_wkt(p: Projection) -> str:
    """The text of a ``.prj``."""
    crs = p.to_crs()
    if is_derived_projected(crs):
        raise IsocolError(
            f"{p.name} is a series (polynomial) projection, which ESRI's WKT cannot describe. "
            "Approximate it with --format ntv2, or design an ordinary projection with --method "
            "standard."
        )
    if grids := shift_grids(crs):
        raise IsocolError(
            f"ESRI's WKT cannot refer to {grids}, and without that grid {p.name} is wrong. Use "
            "--format wkt or proj."
        )
    text = _checked_esri_wkt(p)
    if text is None:
        raise IsocolError(
            f"ESRI's WKT cannot hold all the parameters of {p.name}. Use --format wkt or proj."
        )
    if crs.is_bound:
        message = (
            "ESRI's WKT leaves out the shift to WGS 84. Set the shift up in the other program."
        )
        warn(message, AccuracyWarning)
    else:
        DatumTrial(p).check(text, "ESRI's WKT", "Set the shift up in the other program.")
    return text
