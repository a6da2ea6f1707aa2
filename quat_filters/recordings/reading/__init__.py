"""What the readers of all formats share: the user's choices, units, references, and the check against physics."""
