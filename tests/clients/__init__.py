"""The steps of docs/exporting.md, in real programs. Run them with ``make clients``."""
