"""Reprojection of rasters. Planning a warp is apart from running it."""
