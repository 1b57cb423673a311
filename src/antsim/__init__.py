"""Exact Monte Carlo and theory for ant-trail traffic."""
