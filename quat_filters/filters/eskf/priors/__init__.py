"""What is assumed of the sensors before any measurement, and how each such assumption can lose."""
