"""Released pickles name this module."""
