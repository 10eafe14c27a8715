"""Projections for other software and for publication."""
