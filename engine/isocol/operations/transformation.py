"""Released pickles name this module."""

from ..shifts.candidates import Operation
from ..transforms.transformation import Transformation, transform
