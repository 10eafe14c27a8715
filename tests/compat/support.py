"""What the tests of Proj and Geod share."""

from array import array

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

COUNT = 1200

# Each turns a flat float64 array into a kind that pyproj takes.
KINDS = {
    "list": np.ndarray.tolist,
    "tuple": tuple,
    "array": lambda values: array("d", values),
    "array of singles": lambda values: array("f", values),
    "plain": np.copy,
    "singles": lambda values: values.astype("f4"),
    "integers": lambda values: values.astype(int),
    "big-endian": lambda values: values.astype(">f8"),
    "strided": lambda values: np.repeat(values, 2)[::2],
    "matrix": lambda values: values.reshape(30, -1).copy(),
    "Fortran": lambda values: np.asfortranarray(values.reshape(30, -1)),
    "masked": lambda values: np.ma.masked_array(values.copy(), np.arange(values.size) % 7 == 0),
    "pandas": lambda values: pd.Series(values.copy()),
    "xarray": lambda values: xr.DataArray(values.copy()),
    "dask": lambda values: da.from_array(values.copy(), chunks=500),
}


def same_kind(ours, theirs, within):
    """The same type, shape, mask and failures, and numbers that agree."""
    assert type(ours) is type(theirs)
    assert np.shape(ours) == np.shape(theirs)
    assert np.asarray(ours).dtype == np.asarray(theirs).dtype
    np.testing.assert_array_equal(np.ma.getmask(ours), np.ma.getmask(theirs))
    np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), rtol=0, atol=within)


def same_kinds(ours, theirs, within):
    assert type(ours) is type(theirs)
    for a, b in zip(ours, theirs, strict=True):
        same_kind(a, b, within)


def count_points(monkeypatch, owner, *names):
    """A list that gets the number of points in each call of some methods of pyproj."""
    counts = []
    for name in names:

        def counting(self, first, *rest, method=getattr(owner, name), **options):  # noqa: B008
            counts.append(np.asarray(first).size)
            return method(self, first, *rest, **options)

        monkeypatch.setattr(owner, name, counting)
    return counts
