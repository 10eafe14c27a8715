"""``errcheck`` and masks, where they meet the other options."""

import dask
import dask.array as da
import numpy as np
import pytest

import isocol

P = isocol.Mercator()
LON, LAT = np.array([30.0, 31.0]), np.array([40.0, 95.0])


def test_a_refused_call_leaves_out_as_it_was():
    lon, lat = LON.copy(), LAT.copy()
    with pytest.raises(isocol.PointError):
        P.forward(lon, lat, out=(lon, lat), errcheck=True)
    assert np.array_equal([lon, lat], [LON, LAT])


def test_a_masked_point_is_no_error():
    east, _ = P.forward(LON, np.ma.masked_greater(LAT, 90), errcheck=True)
    assert east.mask.tolist() == [False, True]


def test_each_result_has_a_mask_of_its_own():
    east, north = P.forward(LON, np.ma.masked_greater(LAT, 90))
    east[0] = np.ma.masked
    assert north.mask.tolist() == [False, True]


def test_a_lazy_check_is_not_merged_with_the_same_call_unchecked():
    lon, lat = da.from_array(LON), da.from_array(LAT)
    checked, unchecked = (P.forward(lon, lat, errcheck=choice)[0] for choice in (True, False))
    assert checked.name != unchecked.name
    with pytest.raises(isocol.PointError):
        dask.compute(checked, unchecked)
