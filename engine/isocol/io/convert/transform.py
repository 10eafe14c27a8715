"""Transform any input that ``isocol transform`` takes."""

import contextlib
from pathlib import Path

from ...arrays.memory import return_large_blocks
from ...errors import IsocolError
from ...projections.geographic import System
from ..common.formats import Format, InputFile, open_input
from ..common.options import ReadOptions
from ..common.paths import WGS84_SUFFIXES, check_output_suffix, suffix_of
from ..common.systems import is_wgs84
from ..tables.table import Table
from ..vectors.contents import contents
from .job import Settings
from .lists import transform_list


def _in_place(
    file: InputFile, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> bool:
    """Transform a whole document into another of its kind, if that is what is asked."""
    is_plain = options._replace(encoding=None, strict=False) == ReadOptions()
    is_same = (file.format, settings.suffix) in ((Format.GPX, ".gpx"), (Format.DXF, ".dxf"))
    if not (is_same and is_plain) or settings.factors:
        return False
    from .documents import transform_drawing, transform_gpx

    if file.format == Format.DXF:
        return transform_drawing(file, source, target, options, settings)
    transform_gpx(file, source, target, options, settings)
    return True


def _is_point_cloud(path: str) -> bool:
    if not Path(path).is_file():
        return False
    with contextlib.suppress(OSError), Path(path).open("rb") as file:
        head = file.read(26)
        return head.startswith(b"LASF") and head[24:25] == b"\1"  # its major version
    return False


def check_target(target: System, settings: Settings) -> None:
    if settings.suffix in WGS84_SUFFIXES and not is_wgs84(target):
        raise IsocolError(
            f"{settings.suffix} holds only WGS 84 longitudes and latitudes. "
            "Use --to EPSG:4326, or write a .gpkg."
        )


def transform_file(
    path: str, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    if _is_point_cloud(path):
        from .clouds import transform_cloud

        transform_cloud(path, source, target, options, settings)
        return
    check_target(target, settings)
    with open_input(path, options) as file:
        own = [suffix_of(Path(path))] if file.format == Format.TEXT else []
        check_output_suffix(settings.output, *own)
        if file.format == Format.SHAPEFILE:  # GDAL keeps arrays with an entry for each feature
            return_large_blocks()
        if _in_place(file, source, target, options, settings):
            return
        with contents(file, options) as found:
            if isinstance(found, Table):
                transform_list(found, source, target, options, settings)
            else:
                from .vectors import transform_vectors

                transform_vectors(file, found, source, target, options, settings)
