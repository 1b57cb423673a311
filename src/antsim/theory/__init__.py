"""Exact and approximate results. Nothing here imports an engine, or Numba."""
