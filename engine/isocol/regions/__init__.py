"""Regions: clean geometry in longitude and latitude, and samples of it."""
