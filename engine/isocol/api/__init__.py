"""The calls that take files as well as objects: they read the files, and hand on to operations."""
