"""Logs in and out: bags, tables, autopilot logs and npz."""
