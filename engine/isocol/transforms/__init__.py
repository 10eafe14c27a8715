"""Coordinates from one reference system to another."""
