"""The memory and cores that a computation may use, and caches that respect them."""
