"""What the user says about a log where the log does not say it, and how the user is asked."""
