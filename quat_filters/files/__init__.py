"""Safe handling of any file: limits, encodings, archives, YAML, and writing that is whole or absent."""
