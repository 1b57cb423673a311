"""What a run has done so far. A checkpoint and a result are two stores of it."""
