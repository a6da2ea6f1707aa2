"""What the sensors have said in one epoch, gathered once for all sub-filters."""
