"""The parts of attitude_filter_node: its engines, its outputs, its health and its state file."""
