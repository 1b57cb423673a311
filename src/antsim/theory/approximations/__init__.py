"""The mean-field and zero-range approximations."""
