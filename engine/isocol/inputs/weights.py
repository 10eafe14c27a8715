"""Weighted places, from a table, a list, a vector file or a raster."""

import contextlib
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import ArrayLike

from ..arrays.kinds import Array
from ..distortions.places import Places, from_raster
from ..errors import AccuracyWarning, IsocolError, warn
from ..io.common.formats import Format, open_input
from ..io.common.options import FILE_OPTIONS, ReadOptions
from ..io.common.paths import VECTOR_SUFFIXES, existing, suffix_of
from ..io.tables import headers, numbers
from ..io.tables.reader import read_points
from ..io.tables.table import Table
from ..io.vectors.contents import contents
from ..projections.geographic import as_stored
from ..projections.lookup import CRSLike, reference_system
from ..regions.region import Region, Samples, to_lonlat
from .arguments import RasterLike, as_raster
from .weight_options import WeightOptions, is_list, redirected

TableLike: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike

# Each in order of preference.
_WEIGHTS = ("weight", "weights", "agirlik", "population", "pop", "nufus")
_PEOPLE = _WEIGHTS[3:]
_NAMES = ("name", "town", "city", "place", "ad", "adi", "isim")
_SAMPLE_ROWS = 500


class _Rows(NamedTuple):
    """A table whose index numbers its rows as the user does, and their positions."""

    source: str
    table: pd.DataFrame
    lon: Array
    lat: Array


def _columns(table: pd.DataFrame, wanted: Sequence[str]) -> list[int]:
    """Those whose header is the first of the words that any is; or else, that any holds."""
    spelt = [headers.words(str(header)) for header in table.columns]
    whole = ([k for k, words in enumerate(spelt) if words == [word]] for word in wanted)
    return next(
        filter(None, whole), [k for k, words in enumerate(spelt) if set(words) & set(wanted)]
    )


def _weight_column(rows: _Rows, name: str | None) -> int:
    names = [str(header) for header in rows.table.columns]
    if name is not None:
        for k, header in enumerate(names):
            if header.casefold() == name.casefold():
                return k
        raise IsocolError(
            f"{rows.source} has no column {name!r}. Its columns are {', '.join(names)}."
        )
    found = _columns(rows.table, _WEIGHTS)
    if len(found) != 1:
        listed = [names[k] for k in found] or names
        raise IsocolError(
            f"{rows.source} needs one column called population or weight, and has "
            f"{', '.join(listed)}. Rename the column that holds the weights, or choose it with "
            "--weights-option column=NAME."
        )
    return found[0]


def _thousands_mark(rows: _Rows, cells: list[str], decimal: str | None) -> str:
    """From the weights themselves, or else from the decimal mark of the other numbers."""
    decimals, groupings, doubtful = numbers.marks(cells)
    if marks := groupings & set(".,"):
        return min(marks)
    if decimal:
        return ".,".replace(decimal, "")
    if doubtful is None:
        return ""
    sample = map(str, rows.table.head(_SAMPLE_ROWS).to_numpy().ravel())
    shown = set(decimals or numbers.marks(filter(numbers.is_numeric, sample))[0])
    if len(shown) != 1:
        raise IsocolError(
            f"In {rows.source}, the weight {doubtful} could be read two ways. "
            "Give the decimal mark with --weights-option decimal=MARK, or write no thousands marks."
        )
    return ".,".replace(shown.pop(), "")


def _weights(rows: _Rows, column: pd.Series, decimal: str | None) -> Array:
    """NaN for an empty cell."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        empty = np.isnan(values)
    else:
        cells = ["" if pd.isna(cell) else str(cell).strip() for cell in column]
        style = numbers.Style("length", _thousands_mark(rows, cells, decimal))
        values = numbers.parse_column(pa.array(cells, pa.string()), style, "")
        empty = np.array([not cell for cell in cells], bool)
    placed = np.isfinite(rows.lon + rows.lat)  # other rows, as of units, are left out anyway
    faulty = placed & ~empty & ~(np.isfinite(values) & (values >= 0))
    if faulty.any():
        k = faulty.argmax()
        raise IsocolError(
            f"Row {column.index[k]} of {rows.source} has the weight {str(column.iloc[k])!r}. "
            "Give a number that is 0 or more."
        )
    return values


def _places(rows: _Rows, options: WeightOptions) -> Places:
    column = rows.table.iloc[:, _weight_column(rows, options.column)]
    weight = _weights(rows, column, options.reading.decimal)
    if (stray := (abs(rows.lon) > 360) | (abs(rows.lat) > 90)).any():
        raise IsocolError(
            f"Row {column.index[stray.argmax()]} of {rows.source} is not a longitude and a "
            "latitude. Give degrees with the longitude first, or give the file's CRS with --from."
        )
    lacking = np.isnan(rows.lon + rows.lat + weight)
    if lacking.any():
        warn(
            f"{lacking.sum():,} rows of {rows.source} lack a position or a weight, so they are "
            f"left out. The first is row {column.index[lacking.argmax()]}.",
            AccuracyWarning,
        )
    names = None
    for k in _columns(rows.table, _NAMES)[:1]:
        names = np.array(["" if pd.isna(n) else str(n) for n in rows.table.iloc[:, k]], object)
    are_people = not set(_PEOPLE).isdisjoint(headers.words(str(column.name)))
    points = Samples.at(np.c_[rows.lon, rows.lat], weight)
    return Places(points, rows.source, names, are_people).take(np.flatnonzero(~lacking))


def _from_shapes(
    source: str, table: pd.DataFrame, shapes: ArrayLike, crs: CRSLike | None, region: Region
) -> _Rows:
    """A polygon, such as a census tract, weighs on a point within it."""
    points = shapely.point_on_surface(shapes)
    x, y, _, _ = shapely.bounds(points).T.copy()
    if crs is not None:
        x, y = to_lonlat(reference_system(crs), region.known_datum, x, y)
    return _Rows(source, table, x, y)


def _from_vectors(path: Path, region: Region, options: WeightOptions) -> _Rows:
    from ..io.vectors import read_layers
    from ..io.vectors.axis_order import in_stored_order

    layers = read_layers(path, options.reading._replace(decimal=None))  # it is for the weights
    if len(layers) != 1:
        names = ", ".join(layer.name for layer in layers)
        raise IsocolError(f"{path} has the layers {names}. Choose one layer with --layer.")
    (layer,) = layers
    if (crs := options.crs or layer.crs) is not None:
        layer = in_stored_order(layer, reference_system(crs), str(path), warn)
    table = layer.table().to_pandas()
    table.index += 1
    return _from_shapes(str(path), table, layer.geometries, crs, region)


def _from_list(path: Path, region: Region, options: WeightOptions) -> _Rows:
    reading = options.reading
    reading.refuse("a list of weights", "where")
    points = read_points(
        path,
        options.crs,
        columns=reading.columns,
        grads=reading.grads,
        decimal=reading.decimal,
        encoding=reading.encoding,
        sheet=reading.sheet,
        strict=reading.strict,
    )
    x, y = points.x, points.y
    if options.crs is not None:
        system = reference_system(options.crs)
        x, y = to_lonlat(system, region.known_datum, *as_stored(system, x, y))
    return _Rows(str(path), points.table, x, y)


def _holds_shapes(path: Path, reading: ReadOptions) -> bool:
    """As GeoParquet does, or text with a column of WKT."""
    reading = ReadOptions(reading.columns, encoding=reading.encoding, sheet=reading.sheet)
    with (
        warnings.catch_warnings(action="ignore"),  # the reading proper gives them
        open_input(path, reading) as file,
        contents(file, reading) as found,
    ):
        return not isinstance(found, Table)


def _is_read_by_gdal(path: Path) -> bool:
    """Whether it is one of the vector formats that only their content tells from a raster."""
    with contextlib.suppress(IsocolError), open_input(path, ReadOptions()) as file:
        return file.format == Format.OTHER_VECTORS
    return False


def _coordinate(table: pd.DataFrame, axes: tuple[str, str]) -> Array:
    for axis in axes:
        for header in table.columns:
            meaning = headers.meaning(str(header))
            if meaning and meaning.axis == axis and meaning.geographic is not False:
                return pd.to_numeric(table[header], errors="coerce").to_numpy(
                    float, na_value=np.nan
                )
    raise IsocolError("The table of weights needs columns called longitude and latitude.")


def _from_table(value: object, region: Region) -> _Rows:
    source = "the table of weights"
    try:
        if isinstance(value, list | tuple):
            np.shape(value)  # refuses rows of different lengths, which pandas would pad
        table = pd.DataFrame(value.to_pandas() if isinstance(value, pa.Table) else value)
    except (TypeError, ValueError):
        raise IsocolError(
            "weights must be a table of longitude, latitude and population or weight, its file, "
            "or a raster."
        ) from None
    if hasattr(value, "__geo_interface__") and "geometry" in table:
        shapes = np.array(table["geometry"], object)
        return _from_shapes(source, table, shapes, getattr(value, "crs", None), region)
    if list(table.columns) == [0, 1, 2]:
        table.columns = pd.Index(["longitude", "latitude", "weight"])
    lon, lat = _coordinate(table, (numbers.EAST, "x")), _coordinate(table, (numbers.NORTH, "y"))
    return _Rows(source, table, lon, lat)


def _from_file(name: str | os.PathLike[str], region: Region, options: WeightOptions) -> Places:
    if is_list(name) and not _holds_shapes(existing(name), options.reading):
        return _places(_from_list(existing(name), region, options), options)
    if is_list(name) or suffix_of(Path(name)) in VECTOR_SUFFIXES or _is_read_by_gdal(Path(name)):
        return _places(_from_vectors(existing(name), region, options), options)
    if options.column or any(getattr(options.reading, option) for option in FILE_OPTIONS):
        raise IsocolError("A raster of weights takes only --weights-option from=CRS.")
    return from_raster(as_raster(name, options.crs), region)


def read_places(value: "TableLike | RasterLike", region: Region, options: WeightOptions) -> Places:
    """All the places of a table, or those of a raster that lie about the region."""
    if isinstance(value, str | os.PathLike):
        try:
            return _from_file(value, region, options)
        except IsocolError as error:
            raise redirected(error) from None
    if hasattr(value, "coords"):
        return from_raster(as_raster(cast("RasterLike", value)), region)
    return _places(_from_table(value, region), options)
