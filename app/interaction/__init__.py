"""The views that come with an interaction: the history of a path, and the stability."""
