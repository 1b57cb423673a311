"""The master equation of any model on a small ring, solved without sampling."""

from antsim.theory.master_equation.size import count_states
from antsim.theory.master_equation.solution import Solution, check, rows, solve

__all__ = ["Solution", "check", "count_states", "rows", "solve"]
