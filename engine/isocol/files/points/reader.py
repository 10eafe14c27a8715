"""Released pickles name this module."""

from ...io.tables.reader import Points, read_points
