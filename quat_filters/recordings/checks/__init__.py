"""The check of a log's numbers against physics."""
