"""One file for each measurement. docs/eskf.md gives their equations."""
