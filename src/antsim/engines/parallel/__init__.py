"""Chowdhury's parallel update, on 512 cells of one ring or trail at a time."""
