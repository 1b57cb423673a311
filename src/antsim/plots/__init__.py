"""Figures of results and of theory. Each kind returns a matplotlib `Figure`; `saving` writes it."""
