"""The Kalman steps and references that the papers' filters share."""
