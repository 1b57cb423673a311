"""The Python functions. `antsim` itself exports them."""
