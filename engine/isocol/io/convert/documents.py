"""Transform a drawing or a GPX file in place, so that all else in it stays as it was."""

import numpy as np

from ...errors import IsocolError, warn
from ...projections.geographic import Geographic, System
from ...projections.lookup import reference_system
from ..common.documents import read_xml
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..vectors import gpx
from .job import Failures, Settings, warn_of_height_datums, warn_of_height_units
from .vectors import VertexMap

_LEFT_OUT = "left out"


def transform_gpx(
    file: InputFile, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    root = read_xml(file.path, file.name, options.encoding)
    x, y = gpx.positions(gpx.tagged(root, *gpx.POINT_TAGS))[:, :2].T.copy()
    if not x.size:
        raise IsocolError(f"{file.name} has no features.")
    move = VertexMap(settings.pipeline(source or reference_system("EPSG:4326"), target), settings)
    move.announce(file.name, x, y)
    lon, lat = move(x, y)
    settings.note_shifts(move.pipeline)
    failures = Failures(file.name, settings, _LEFT_OUT)
    failures.add(np.isnan(lon), lambda k: f"point {k + 1}: it has no valid coordinates")
    with settings.destination() as path:
        if path:
            gpx.write_moved_gpx(path, root, lon, lat)
    failures.finish()


def transform_drawing(
    file: InputFile, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> bool:
    """Does nothing, and returns False, if the transformation does not keep shapes."""
    from ..vectors.dxf.document import open_drawing
    from ..vectors.dxf.expansion import check_expansion
    from ..vectors.dxf.moving import Mover
    from ..vectors.dxf.texts import save

    if source is None:
        raise IsocolError(f"A drawing states no CRS. Give that of {file.name} with --from.")
    move = VertexMap(settings.pipeline(source, target, is_stored=True), settings)
    mover = Mover(open_drawing(file, options), move.unrounded)
    check_expansion(mover.drawing, file.name, has_curves=False)
    places = mover.outlines()
    if not places.size:
        raise IsocolError(
            f"{file.name} has nothing in its model space that can be moved. Put the drawing "
            "there, and explode its tables, solids and proxy objects."
        )
    x, y = places.real.copy(), places.imag.copy()
    inside = places[np.isfinite(move(x, y)[0])]
    are_maps = not (isinstance(source, Geographic) or isinstance(target, Geographic))
    if not are_maps or (inside.size and not mover.is_conformal_at(inside[inside.size // 2])):
        warn(
            f"Shapes change on the way to {target.name}, so {file.name} is drawn anew, in points, "
            "polylines and texts on its layers, without its blocks and styles."
        )
        return False
    move.announce(file.name, x, y)
    descriptions, has_failed = zip(*mover.move_all(), strict=True)
    failures = Failures(file.name, settings, _LEFT_OUT)
    failures.add(
        np.array(has_failed), lambda k: f"{descriptions[k]}: it reaches outside the domain"
    )
    mover.finish(file.name, target)
    settings.note_shifts(move.pipeline)
    warn_of_height_units(move.pipeline, settings)
    warn_of_height_datums(move.pipeline)
    with settings.destination() as path:
        if path:
            save(mover.drawing, path)
    failures.finish()
    return True
