"""Simulation kernels. They know rates and rings, and nothing of models, files or commands.

Each algorithm has a folder. Its `ring.py` runs plain rings, and its `trail.py` runs open trails and
rings with slow cells. Both have `start(rules, cells, seeds)`. On a trail the number of ants can
change, so that kernel reports its time average too.
"""
