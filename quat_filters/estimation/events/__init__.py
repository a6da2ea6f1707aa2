"""What is dropped, rejected, reset or noticed: its kinds, its count and its wording."""
