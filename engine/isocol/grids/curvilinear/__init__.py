"""Grids that list the longitude and latitude of each pixel: swaths, and the grids of models."""
