"""Random-sequential updating of one ring or trail."""
