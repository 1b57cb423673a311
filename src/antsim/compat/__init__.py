"""All that serves only the rules and the file formats of earlier releases."""
