"""Everything on disk: result files, and the checkpoints that lead up to them."""
