"""Transform a drawing or a GPX file in place, so that all else in it stays as it was."""

import numpy as np

from ...errors import IsocolError, warn
from ...projections.geographic import Geographic, System
from ...projections.lookup import reference_system
from ...transforms.vertical import vertical_of
from ..common.documents import read_xml
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..vectors import gpx
from .job import Failures, Settings, warn_of_height_units
from .vertices import VertexMap

_LEFT_OUT = "left out"


def transform_gpx(
    file: InputFile, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    root = read_xml(file.path, file.name, options.encoding)
    points = tuple(gpx.positions(gpx.tagged(root, *gpx.POINT_TAGS))[:, :3].T.copy())
    if not points[0].size:
        raise IsocolError(f"{file.name} has no features.")
    move = VertexMap(source or reference_system("EPSG:4326"), target, points, settings)
    move.announce(file.name, [points])
    move.warn_of_heights()
    lon, lat, ele = move(*points)
    settings.note_shifts(move.pipeline)
    failures = Failures(file.name, settings, _LEFT_OUT)
    failures.add(np.isnan(lon), lambda k: f"point {k + 1}: it has no valid coordinates")
    with settings.destination() as path:
        if path:
            gpx.write_moved_gpx(path, root, lon, lat, ele)
    failures.finish()


def _height_factor(move: VertexMap) -> float | None:
    """What a difference of heights is multiplied by. None if heights are only passed on."""
    old, new = vertical_of(move.source), move.heights
    return old.unit / new.unit if old and new else None


def _warn_of_redrawing(file: InputFile, target: System) -> None:
    warn(
        f"The transformation to {target.name} changes shapes, so {file.name} is drawn anew as "
        "points, polylines and texts. The layers are kept, but the blocks and styles are not."
    )


def transform_drawing(
    file: InputFile, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> bool:
    """Does nothing, and returns False, if the transformation does not keep shapes."""
    from ..vectors.dxf.document import open_drawing
    from ..vectors.dxf.expansion import check_expansion
    from ..vectors.dxf.moving import Mover
    from ..vectors.dxf.outlines import Outlines
    from ..vectors.dxf.texts import save

    if source is None:
        raise IsocolError(f"A drawing states no CRS. Give the CRS of {file.name} with --from.")
    drawing = open_drawing(file, options)
    check_expansion(drawing, file.name, has_curves=False)
    points = Outlines(drawing).anchors(with_heights=any(map(vertical_of, (source, target))))
    if not points[0].size:
        raise IsocolError(
            f"{file.name} has nothing in its model space that can be moved. Put the drawing in "
            "model space, and explode its tables, solids and proxy objects."
        )
    if isinstance(source, Geographic) or isinstance(target, Geographic):
        _warn_of_redrawing(file, target)
        return False
    move = VertexMap(source, target, points, settings)
    mover = Mover(drawing, move.unrounded, _height_factor(move))
    inside = (points[0] + 1j * points[1])[np.isfinite(move(*points)[0])]
    if inside.size and not mover.keeps_shapes_at(inside[inside.size // 2]):
        _warn_of_redrawing(file, target)
        return False
    move.announce(file.name, [points])
    descriptions, has_failed = zip(*mover.move_all(), strict=True)
    failures = Failures(file.name, settings, _LEFT_OUT)
    failures.add(
        np.array(has_failed), lambda k: f"{descriptions[k]}: it reaches outside the domain"
    )
    mover.finish(file.name, target)
    settings.note_shifts(move.pipeline)
    if not vertical_of(source):
        warn_of_height_units(move.pipeline, settings)
    with settings.destination() as path:
        if path:
            save(mover.drawing, path)
    failures.finish()
    return True
