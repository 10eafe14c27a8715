"""What a drawing says of its CRS, and where its views look. Each is made true, or removed."""

import cmath
import math
import re
from collections.abc import Callable, Iterator

from ezdxf import zoom
from ezdxf.document import Drawing
from ezdxf.entities import Dictionary, DXFEntity
from ezdxf.math import BoundingBox, Vec2, Vec3

from ..labels import NAMES_CRS
from .similarity import Similarity

SimilarityAt = Callable[[complex], Similarity | None]

# The names that AutoCAD, its Map 3D, and ArcGIS give to their objects.
_CRS_KEY = re.compile(r"GEOGRAPHICDATA|(^|_)(PRJ|CRS|PROJECTION)$|COORD\w*SYS", re.IGNORECASE)
# A view's target, centre, direction and twist, and its sizes.
_VIEW_FIELDS = {
    "VIEW": ("target", "center", "direction", "view_twist", "height", "width"),
    "VIEWPORT": (
        *("view_target_point", "view_center_point", "view_direction_vector", "view_twist_angle"),
        "view_height",
    ),
}


def _states_crs(key: str, entry: object) -> bool:
    texts = (tag.value for tag in getattr(entry, "tags", ()) if isinstance(tag.value, str))
    is_geodata = isinstance(entry, DXFEntity) and entry.dxftype() == "GEODATA"
    return is_geodata or bool(_CRS_KEY.search(key) or NAMES_CRS.search("".join(texts)))


def remove_crs_labels(drawing: Drawing) -> list[str]:
    """Returns the names of the objects and the custom properties that are removed."""
    gone = []
    for owner in [each for each in drawing.objects if isinstance(each, Dictionary)]:
        for key, entry in list(owner.items()) if owner.is_alive else ():
            if _states_crs(key, entry):
                owner.discard(key)
                gone.append(key)
                if isinstance(entry, DXFEntity) and entry.is_alive:
                    drawing.objects.delete_entity(entry)
    header = drawing.header
    for key, value in list(header.custom_vars):
        if _CRS_KEY.search(key) or NAMES_CRS.search(f"{key} {value}"):
            header.custom_vars.remove(key)
            gone.append(key)
    if "$NORTHDIRECTION" in header:  # from the y axis, which has turned
        del header["$NORTHDIRECTION"]
    return gone


def _views(drawing: Drawing) -> Iterator[DXFEntity]:
    """Those into model space. The first viewport of a layout is the paper itself."""
    yield from (view for view in drawing.views if not view.dxf.flags & 1)
    for layout in drawing.layouts:
        paper = layout.main_viewport() if layout.is_any_paperspace else None
        yield from (port for port in layout.query("VIEWPORT") if port is not paper)


def _move_view(view: DXFEntity, at: SimilarityAt, usual: Similarity) -> None:
    """It turns and scales with the map, so that it shows what it showed."""
    fields = _VIEW_FIELDS[view.dxftype()]
    target, centre, direction, twist, *sizes = (view.dxf.get_default(name) for name in fields)
    target, centre, direction = Vec3(target), complex(*Vec2(centre)), Vec3(direction)
    if not direction.vec2.is_null or direction.z < 0:
        target = usual.matrix(None).transform(target)
        direction = direction.rotate(cmath.phase(usual.factor))
        factor = usual.factor
        centre *= abs(factor)
    else:
        seen = complex(*target.vec2) + centre * cmath.rect(1, -math.radians(twist))
        local = at(seen) or usual
        factor = local.factor
        twist -= math.degrees(cmath.phase(factor))
        seen = local.target + factor * (seen - local.source)
        target, centre = Vec3(0, 0, target.z), seen * cmath.rect(1, math.radians(twist))
    values = target, (centre.real, centre.imag), direction, twist, *(abs(factor) * s for s in sizes)
    view.update_dxf_attribs(dict(zip(fields, values, strict=True)))


def _moved_axes(points: list[Vec3], at: SimilarityAt) -> list[Vec3]:
    """An origin, and any directions from it. The world's own origin is no place on the map."""
    origin, *directions = map(Vec3, points)
    local = None if origin.vec2.is_null else at(complex(*origin.vec2))
    if local is None:
        return points
    turned = (direction.rotate(cmath.phase(local.factor)) for direction in directions)
    return [Vec3(local.target.real, local.target.imag, origin.z), *turned]


def move_views(drawing: Drawing, at: SimilarityAt, usual: Similarity) -> None:
    """With the user coordinate systems and the base point. ``usual`` holds in the drawing."""
    for view in _views(drawing):
        _move_view(view, at, usual)
    for ucs in drawing.ucs:
        own = [ucs.dxf.get_default(name) for name in ("origin", "xaxis", "yaxis")]
        ucs.dxf.origin, ucs.dxf.xaxis, ucs.dxf.yaxis = _moved_axes(own, at)
    if "$INSBASE" in drawing.header:
        drawing.header["$INSBASE"] = _moved_axes([Vec3(drawing.header["$INSBASE"])], at)[0].xyz


def set_extents(drawing: Drawing, box: BoundingBox) -> None:
    """With the limits, and the view that the drawing opens in, which is in world coordinates."""
    space = drawing.modelspace()
    space.reset_extents(box.extmin, box.extmax)
    space.reset_limits(box.extmin.vec2, box.extmax.vec2)
    corners = {"$EXTMIN": box.extmin, "$EXTMAX": box.extmax}
    corners |= {"$LIMMIN": box.extmin.vec2, "$LIMMAX": box.extmax.vec2}
    for name, corner in corners.items():
        drawing.header[name] = tuple(corner)
    zoom.center(space, box.center, 1.1 * box.size + Vec3(1, 1))
