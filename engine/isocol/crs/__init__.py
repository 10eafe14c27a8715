"""CRS exchange: between ``pyproj.CRS`` and plain descriptions. It knows no family."""
