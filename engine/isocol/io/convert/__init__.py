"""Take a list or a vector file through a computation, from file to file."""
