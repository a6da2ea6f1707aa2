"""Heading trim and watchdog, for the filters that cannot look after themselves."""
