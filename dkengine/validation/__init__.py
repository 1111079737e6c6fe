"""Checks of users' values and text files, and the limits on them."""
