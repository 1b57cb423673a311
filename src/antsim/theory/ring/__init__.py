"""Closed forms on the ring, for the solvable family."""
