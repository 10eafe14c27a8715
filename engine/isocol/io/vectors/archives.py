"""Zip archives of vector files: zipped shapefiles and geodatabases, and KMZ."""

import contextlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ...errors import IsocolError
from ..common import limits
from ..common.formats import InputFile
from ..common.paths import ARCHIVED_SUFFIXES, OTHER_VECTOR_SUFFIXES

_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _unpack(archive: zipfile.ZipFile, file: InputFile, folder: Path) -> dict[str, Path]:
    """Each member goes into a numbered folder, so that no name in the archive can lead outside."""
    name = file.name
    members = [m for m in archive.infolist() if not _name(m).name.startswith("._")]
    wanted = [m for m in members if _name(m).suffix.lower() in ARCHIVED_SUFFIXES + _COMPANIONS]
    datasets: tuple[str, ...] = ARCHIVED_SUFFIXES
    if not any(_name(member).suffix.lower() in datasets for member in wanted):
        datasets = OTHER_VECTOR_SUFFIXES  # of which only GDAL knows the companions
        wanted = [m for m in members if not m.is_dir() and _name(m).name not in ("", "..")]
    size = sum(member.file_size for member in wanted)
    limit = max(limits.ARCHIVE_BYTES, limits.ARCHIVE_RATIO * file.path.stat().st_size)
    limits.check(
        size,
        limit,
        f"{name} unpacks to {{}} bytes",
        "If that size is right, unpack the archive first",
    )
    if size > shutil.disk_usage(folder).free:
        raise IsocolError(
            f"{name} needs more space than is free in {folder.parent} when it is unpacked. Free "
            "some space, or unpack the archive elsewhere first."
        )
    parents: dict[PurePosixPath, int] = {}
    geodatabases = {_name(m).parent for m in wanted if _name(m).suffix == ".gdbtable"}
    found = {}
    for member in wanted:
        inner = _name(member)
        number = parents.setdefault(inner.parent, len(parents))
        is_geodatabase = inner.parent in geodatabases
        path = folder / f"{number}{'.gdb' * is_geodatabase}" / (inner.stem + inner.suffix.lower())
        path.parent.mkdir(exist_ok=True)
        with archive.open(member) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
        if is_geodatabase:
            found[str(PurePosixPath(name, inner.parent))] = path.parent
        elif path.suffix in datasets:
            found[f"{name}/{inner}"] = path
    return found


@contextlib.contextmanager
def unpacked(file: InputFile) -> Iterator[dict[str, Path]]:
    """The vector files in an archive, by the names that messages give them."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(file.path) as archive:
                found = _unpack(archive, file, Path(folder))
        except _DAMAGE as error:
            raise IsocolError(
                f"Cannot unpack {file.name} ({error}). Unpack the archive with another program "
                "first."
            ) from None
        yield found


@contextlib.contextmanager
def packing(path: Path) -> Iterator[Path]:
    """A folder, whose files then make the archive."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        yield Path(folder)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path(folder).iterdir()):
                archive.write(file, file.name)
