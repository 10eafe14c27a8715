"""The families of projections, their presets, and their exchange as files and CRSs."""
