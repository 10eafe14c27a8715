"""Regular grids, and results that are computed on them a window at a time."""
