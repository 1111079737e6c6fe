"""Compiled kernels, vectorised across paths."""
