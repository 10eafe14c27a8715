"""From the arguments of a call, which may be objects or files, to the engine's values."""
