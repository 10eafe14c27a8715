"""Ellipsoids, datums, and the numerical tools that derive constants from them."""
