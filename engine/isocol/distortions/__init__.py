"""A projection's distortion: as fields on a grid, on the ground, and beside that of others."""
