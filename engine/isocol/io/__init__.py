"""Users' files: tables, vector files and rasters, and their conversion."""
