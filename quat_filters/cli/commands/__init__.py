"""One module for each command of `quat-filters`."""
