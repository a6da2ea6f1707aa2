"""Fault detection and exclusion: sub-filters compete, and the likeliest is published."""
