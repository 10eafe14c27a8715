"""The design of a system of zones, and of a route's sections."""
