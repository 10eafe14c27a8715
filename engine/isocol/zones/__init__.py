"""Systems of zones: which zone a point lies in, and its coordinates there."""
