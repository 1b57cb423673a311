"""The sampling loop, and the layouts and counters that several engines share."""
