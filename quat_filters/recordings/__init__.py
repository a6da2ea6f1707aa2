"""Bags, tables, autopilot logs, npz and configs, in and out."""
