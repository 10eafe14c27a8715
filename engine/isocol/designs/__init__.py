"""The design of a projection for a region."""
