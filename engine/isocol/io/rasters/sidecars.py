"""The files that other programs left beside a raster, and that are false once it is replaced."""

from pathlib import Path

from ...errors import IsocolError
from ...projections.geographic import System
from ...projections.lookup import reference_system

_AFTER_NAME = ("w", ".vat.dbf", ".vat.cpg", ".msk.ovr", ".ovr.aux.xml")  # as in dem.tifw
_SHARED = (".wld", ".prj")  # these serve any dataset of the same stem


def _is_still_true(prj: Path, system: System) -> bool:
    """It may be the very file that gave the target. One that cannot be read is left alone."""
    try:
        return reference_system(prj) == system
    except IsocolError:
        return True


def remove_stale(path: Path, system: System) -> None:
    """World files, a .prj and a table of counts; but none that may belong to another dataset."""
    beside = [file for file in path.parent.iterdir() if file.name.startswith(f"{path.stem}.")]
    suffix = path.suffix.lower()
    own = {suffix + ending for ending in _AFTER_NAME} | {f"{suffix[:2]}{suffix[-1]}w"}
    endings = {file: file.name.removeprefix(path.stem).lower() for file in beside}
    known = {suffix, *own, *_SHARED}
    is_alone = all(end in known or end.startswith(f"{suffix}.") for end in endings.values())
    for file, ending in endings.items():
        is_stale = ending in own or (is_alone and ending in _SHARED)
        if is_stale and not (ending == ".prj" and _is_still_true(file, system)):
            file.unlink(missing_ok=True)
