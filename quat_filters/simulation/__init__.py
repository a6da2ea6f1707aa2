"""Trajectories and sensor error models."""
