"""Vectors, quaternions, frames and geodesy, on tuples of floats."""
