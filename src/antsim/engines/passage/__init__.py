"""Passage times: the time of each hop follows from two earlier hops."""
