"""A recording through the estimator, and hindsight."""
