"""Datum shifts: which ones PROJ offers, which one a point gets, and their computation."""
