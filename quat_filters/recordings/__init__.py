"""Bags, tables and npz, in and out, and their replay through the estimator."""
