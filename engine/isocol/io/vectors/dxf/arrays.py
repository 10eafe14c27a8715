"""Blocks that are inserted in rows and columns (MINSERT).

When ezdxf transforms one, it leaves the spacing as it was. So the spacing is set here, and an array
within a block becomes single insertions before that block is taken apart.
"""

import itertools

from ezdxf.entities import Insert
from ezdxf.layouts import BlockLayout
from ezdxf.math import X_AXIS, Y_AXIS, Matrix44, Vec3

_GRID = ("row_count", "column_count", "row_spacing", "column_spacing")


def _directions(insert: Insert) -> list[Vec3]:
    """In which its columns and its rows follow each other."""
    return [insert.ocs().to_wcs(axis.rotate_deg(insert.dxf.rotation)) for axis in (X_AXIS, Y_AXIS)]


def _steps(insert: Insert) -> tuple[Vec3, Vec3]:
    across, up = _directions(insert)
    return across * insert.dxf.column_spacing, up * insert.dxf.row_spacing


def singles(insert: Insert) -> list[Insert]:
    """An insertion for each place of an array, with its attributes."""
    if insert.mcount <= 1:
        return [insert]
    across, up = _steps(insert)
    places = itertools.product(range(insert.dxf.row_count), range(insert.dxf.column_count))
    offsets = dict.fromkeys(up * row + across * column for row, column in places)
    copies = [insert.copy().translate(*offset.xyz) for offset in offsets]
    for copy, name in itertools.product(copies, _GRID):
        copy.dxf.discard(name)
    return copies


def transform_array(insert: Insert, matrix: Matrix44) -> None:
    """By a matrix that keeps its rows square to its columns."""
    column_step, row_step = map(matrix.transform_direction, _steps(insert))
    insert.transform(matrix)
    across, up = _directions(insert)
    insert.dxf.column_spacing = column_step.dot(across)
    insert.dxf.row_spacing = row_step.dot(up)


def split_arrays(block: BlockLayout | None, seen: set[str]) -> None:
    """Those within a block, at any depth. It looks as before. ``seen`` names the blocks done."""
    if block is None or block.name in seen:
        return
    seen.add(block.name)
    for insert in block.query("INSERT"):
        split_arrays(insert.block(), seen)
        if insert.mcount > 1:
            for single in singles(insert):
                block.add_entity(single)
            block.delete_entity(insert)
