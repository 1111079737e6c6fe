"""Shares one server among many tabs: its threads, its limits and its start."""
