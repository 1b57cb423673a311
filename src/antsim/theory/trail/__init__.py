"""What is known about open trails and slow cells without solving a master equation."""
