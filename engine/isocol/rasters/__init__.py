"""Source rasters: where they lie, and what their values mean, in any format."""
