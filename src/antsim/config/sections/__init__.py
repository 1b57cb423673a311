"""The meaning of each section of a parameter file."""
