"""Numba kernels behind isocol. They know numbers and flat arrays, and are not a public API."""
