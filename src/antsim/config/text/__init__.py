"""From the bytes of a file to nested dictionaries or columns of numbers."""
