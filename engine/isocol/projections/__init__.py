"""What a projection is, its families, and the ways to name one: presets, files and CRSs."""
