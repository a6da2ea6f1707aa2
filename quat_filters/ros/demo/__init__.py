"""The simulated robot, and the loopback on which it meets the node."""
