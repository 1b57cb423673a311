"""How a ring switches between even traffic and a jam: what `antsim lifetimes` does for one point.

Nothing here knows of the ledger. `schedule` gives a point's next order from those that are done,
`walks` and `ladders` carry orders out, and `estimates` makes the row of the summary.
"""
