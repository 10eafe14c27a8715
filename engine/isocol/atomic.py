"""Write an output under a temporary name, and give it its real one only when it is complete."""

import contextlib
import errno
import glob
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .arrays.memory import readable_size
from .errors import IsocolError
from .partial import partial_folder, remove_abandoned

# Files that describe the output and would be stale beside a new one.
_SIDECARS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")  # the last are SQLite's
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml", ".qpj")
_LABELS = (".prj", ".qmd", ".wld")  # these go by the stem, so two files may share one
_NEARLY_FULL = 1 << 20


def check_target(path: str | os.PathLike[str], overwrite: bool, size: int = 0) -> Path:
    """Refuse, before any work, an output that cannot or may not be written."""
    target = Path(path)
    if not target.parent.is_dir():
        raise IsocolError(f"The folder {target.parent} does not exist. Create it first.")
    if target.is_dir() and not any((target / n).exists() for n in ("zarr.json", ".zgroup")):
        raise IsocolError(f"{target} is a folder. Name a file.")
    if target.exists() and not overwrite:
        raise IsocolError(
            f"{target} exists. Replace it with --overwrite (overwrite=True), or choose another "
            "name."
        )
    remove_abandoned(target.parent)
    if size > (free := shutil.disk_usage(target.parent).free):
        raise IsocolError(
            f"{target} would hold {readable_size(size)}, and the disk has {readable_size(free)} "
            "free. Check the resolution or step and the bounds, or write to another disk."
        )
    return target


def _own_labels(target: Path, sidecars: list[Path]) -> list[Path]:
    """Those of a file that is replaced, unless another file with its stem may need them."""
    labels = [target.with_suffix(suffix) for suffix in _LABELS]
    namesakes = set(target.parent.glob(f"{glob.escape(target.stem)}.*"))
    return labels if namesakes - {*labels, *sidecars} == {target} else []


def _publish(folder: Path, target: Path) -> None:
    written = sorted(folder.iterdir(), key=lambda file: file.name == target.name)
    stale = [target.with_name(target.name + suffix) for suffix in _SIDECARS]
    if target.suffix.lower() == ".shp":
        stale += [target.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    for file in stale + _own_labels(target, stale):
        file.unlink(missing_ok=True)
    if target.is_dir() or (target.exists() and (folder / target.name).is_dir()):
        target.rename(folder / f"{target.name}.old")
    for file in written:
        file.replace(target.with_name(file.name))


def _not_written(target: Path, error: Exception) -> IsocolError:
    # GDAL and HDF5 report a full disk in their own words, so look at the disk too.
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if full or shutil.disk_usage(target.parent).free < _NEARLY_FULL:
        return IsocolError(
            f"The disk is full, so {target} was not written. Free some space, or write elsewhere."
        )
    return IsocolError(
        f"{target} could not be written ({error}). Check the disk's space and limits."
    )


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], overwrite: bool, size: int = 0) -> Iterator[Path]:
    """Yield a path to write. On success it becomes ``path``, with any sidecars beside it."""
    target = check_target(path, overwrite, size)
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(partial_folder(target.parent))
        except OSError as error:
            raise IsocolError(
                f"Cannot write in {target.parent}: {error.strerror}. Choose another folder."
            ) from None
        try:
            yield folder / target.name
            _publish(folder, target)
        except (OSError, RuntimeError) as error:
            raise _not_written(target, error) from error
