"""Features as a new drawing."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import ezdxf
import numpy as np
import shapely
from ezdxf import zoom
from ezdxf.layouts import Modelspace

from ....arrays.kinds import Array
from ....errors import warn
from ....projections.geographic import Geographic, System
from ....units import METRES_PER_DEGREE
from ...common.documents import JsonObject
from ...tables.sinks import value_text
from ..geometry import heights_known, tree_of
from ..layer import ANGLE, TEXT_HEIGHT, Layer
from ..wkb import POINT
from .document import units_of
from .texts import literal, save

_CODE_PAGES = (
    *("cp1252", "cp1254", "cp1250", "cp1251", "cp1253", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950"),
)
_APPLICATION = "ISOCOL"
_NAME_HEIGHT = 1.0  # metres
_LONGEST_TEXT = 255
_OWN = ("layer", "entity", "block", "text", TEXT_HEIGHT, ANGLE)


def _one_line(value: object) -> str:
    return re.sub(r"[\0-\x1f]+", " ", value_text(value))


def _layer_name(value: object) -> str:
    return re.sub(r'[<>/\\":;?*|=`,]', "_", _one_line(value))[:_LONGEST_TEXT].strip() or "0"


def _number(row: JsonObject, key: str, default: float) -> float:
    value = row.get(key)
    return value if isinstance(value, int | float) and math.isfinite(value) else default


class _Writer:
    def __init__(self, system: System) -> None:
        # GDAL garbles the UTF-8 of later versions, and old programs do not read them.
        self.drawing = ezdxf.new("R2000", units=units_of(system))
        self.drawing.appids.add(_APPLICATION)
        self.space: Modelspace = self.drawing.modelspace()
        unit = METRES_PER_DEGREE if isinstance(system, Geographic) else system.unit
        self.text_height = _NAME_HEIGHT / unit

    def _on(self, name: object) -> dict[str, str]:
        layer = _layer_name(name)
        if layer not in self.drawing.layers:
            self.drawing.layers.add(layer)
        return {"layer": layer}

    def _add_text(self, text: object, at: Sequence[float], row: JsonObject, layer: object) -> None:
        # These would start one of DXF's own codes.
        plain = literal(_one_line(text)).replace("^", "^ ").replace("%%", "%%%%%%")
        height = _number(row, TEXT_HEIGHT, 0) or self.text_height
        placed = self._on(layer) | {"insert": at}
        self.space.add_text(
            plain, height=height, rotation=_number(row, ANGLE, 0), dxfattribs=placed
        )

    def _add_run(self, points: Array, layer: object, data: list[str]) -> None:
        vertices = np.nan_to_num(points[:, :3])
        is_closed = len(vertices) > 3 and (vertices[0] == vertices[-1]).all()
        vertices = vertices[: len(vertices) - is_closed]
        on = self._on(layer)
        if len(points) == 1:
            entity = self.space.add_point(vertices[0].tolist(), on)
        elif vertices[:, 2].any():
            entity = self.space.add_polyline3d(vertices.tolist(), close=is_closed, dxfattribs=on)
        else:
            entity = self.space.add_lwpolyline(vertices[:, :2], close=is_closed, dxfattribs=on)
        if data:
            entity.set_xdata(_APPLICATION, [(1000, literal(text)) for text in data])

    def add(self, layer: Layer) -> None:
        label = layer.label_name()
        for shape, row in layer.features():
            if shape is None:
                continue
            tree = tree_of(shape)
            name = row.get("layer", layer.name)
            at = np.nan_to_num(tree.points[:1, :3]).ravel().tolist()
            if tree.kind == POINT and "text" in row:
                self._add_text(row["text"], at, row, name)
            elif tree.kind == POINT and label in row:
                self._add_text(row[label], at, {}, f"{name} names")
            if not ("text" in row and "entity" in row):  # a drawing's text had no point
                for run in filter(len, tree.runs()):
                    self._add_run(run, name, _extended_data(row))


def _extended_data(row: JsonObject) -> list[str]:
    """``name=value``, in as many texts as it needs."""
    own = _OWN if "entity" in row else ()
    texts = [_one_line(f"{key}={value_text(v)}") for key, v in row.items() if key not in own]
    step = _LONGEST_TEXT // 2
    return [text[k : k + step] for text in texts for k in range(0, len(text), step)]


def _code_page(layers: Sequence[Layer]) -> str:
    """The one that holds the most of the letters. The others are written as escapes."""
    texts = (repr((layer.name, layer.rows())) for layer in layers)
    letters = "".join(set("".join(texts)))
    return max(_CODE_PAGES, key=lambda codec: len(letters.encode(codec, "ignore").decode(codec)))


def write_dxf(path: Path, layers: Sequence[Layer], system: System) -> None:
    writer = _Writer(system)
    for layer in layers:
        writer.add(layer)
    geometries = np.concatenate([layer.geometries for layer in layers])
    if (known := heights_known(geometries)).any() and not known.all():
        warn(
            f"DXF needs a height at every vertex, so {(~known).sum():,} vertices without a height "
            "lie at 0."
        )
    west, south, east, north = shapely.total_bounds(geometries).tolist()
    margin = 10 * writer.text_height
    zoom.window(writer.space, (west - margin, south - margin), (east + margin, north + margin))
    writer.drawing.encoding = _code_page(layers)
    save(writer.drawing, path)
