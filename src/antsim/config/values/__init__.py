"""From one value as the user gave it to a number, a path, an axis or a duration."""
