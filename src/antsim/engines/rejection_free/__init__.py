"""Rejection-free (Gillespie) updating of one ring or trail."""
