"""TF: what the robot's tree says of the sensors, and our own transform in it."""
