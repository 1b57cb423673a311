"""Simulation kernels. They know rates and rings, and nothing of models, files or commands."""
