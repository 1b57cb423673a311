"""Portable vectors, and random numbers on them."""
