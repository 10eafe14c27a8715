"""A stand-in for a series: an ordinary projection, its *base*, and a grid of what is left over."""
