"""Multispin updating: 512 rings, or trails, in the bits of one vector."""
