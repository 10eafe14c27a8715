"""The steps of docs/reference/exporting.md, in real programs. Run them with ``make clients``."""
