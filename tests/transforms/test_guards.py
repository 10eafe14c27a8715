"""Only the user's points are logged."""

import numpy as np
import pytest

import isocol
from isocol.transforms.pipeline import Pipeline


def test_points_that_are_not_the_users_give_no_warning():
    pipeline = Pipeline("ED50", "WGS84")
    far = np.array([100.0]), np.array([10.0])
    pipeline.forward(*far, *np.empty((2, 1)))
    with pytest.warns(isocol.AccuracyWarning, match="outside the area"):
        pipeline(*far)
