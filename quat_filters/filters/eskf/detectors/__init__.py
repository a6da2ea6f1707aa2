"""What is noticed once for all sub-filters: a standstill, hard iron, and a field that follows the motors."""
