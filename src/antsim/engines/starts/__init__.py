"""Kernels that draw stationary first rings."""
