"""What a user may ask of a warp."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from .. import checks
from ..checks import BoundsLike
from ..grids.spec import Spacing
from ..projections.lookup import CRSLike
from ..shifts.candidates import Operation

# Pairs of variables, or one pair; or False, for none at all.
VectorNames: TypeAlias = Sequence[Sequence[str]] | Sequence[str] | bool | None


class WarpOptions(NamedTuple):
    """The plain arguments of ``reproject`` and ``isocol warp``."""

    target: CRSLike | None = None
    resolution: Spacing | None = None
    bounds: BoundsLike | None = None
    resampling: str | None = None
    nodata: float | None = None
    operation: str | int | Operation | None = None
    epoch: float | None = None
    exact: bool = False
    crop: bool = False
    overviews: bool = False
    vertical: bool = True
    min_coverage: float | None = None
    vectors: VectorNames = None

    def checked(self) -> "WarpOptions":
        names = [name for name, value in self._field_defaults.items() if isinstance(value, bool)]
        return self._replace(**{name: checks.flag(name, getattr(self, name)) for name in names})  # type: ignore[arg-type]
