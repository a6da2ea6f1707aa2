"""What every filter needs and none should repeat: checks, clocks, mounting, alignment, aids and events."""
