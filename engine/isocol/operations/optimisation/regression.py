"""Released pickles name this module."""

from ...designs.regression import Regression
